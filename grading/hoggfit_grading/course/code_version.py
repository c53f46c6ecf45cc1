"""Which of hoggfit's own code a notebook's marks depend on, found by following imports.

Comments, docstrings and layout do not count. Everything else in a module that can be reached does.
"""

import ast
from collections.abc import Iterable, Iterator
from functools import cache
from pathlib import Path

import hoggfit
import hoggfit_grading
from hoggfit.workbook.answers.dataflow import parse
from hoggfit.workbook.registry import NOTEBOOKS, chapter_module
from hoggfit_grading import files
from hoggfit_grading.masters.cells import checked_part
from hoggfit_grading.masters.master import Master, blank_notebooks

_MARKING = "hoggfit_grading.marking.markers_copy", "hoggfit_grading.sandbox.kernel"
_DOCUMENTED = ast.Module, ast.ClassDef, ast.FunctionDef, ast.AsyncFunctionDef


def _statements(node: ast.AST) -> Iterator[ast.AST]:
    """This and all the statements in it. `ast.walk` would visit every expression too."""
    yield node
    for block in ("body", "orelse", "finalbody", "handlers", "cases"):
        for child in getattr(node, block, ()):
            yield from _statements(child)


def _imported(tree: ast.Module, package: str = "") -> Iterator[str]:
    """Every name that is imported, at any depth. Not all of them are modules."""
    for node in _statements(tree):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            base = package.rsplit(".", node.level - 1)[0] if node.level else ""
            module = ".".join(filter(None, (base, node.module)))
            yield from (f"{module}.{alias.name}" for alias in node.names)


def _bare(tree: ast.Module) -> str:
    for node in _statements(tree):
        if isinstance(node, _DOCUMENTED) and ast.get_docstring(node, clean=False) is not None:
            del node.body[0]
    return ast.dump(tree, annotate_fields=False)


@cache
def _analysed(source: bytes, package: str) -> tuple[str, tuple[str, ...]]:
    tree = ast.parse(source)
    return files.digest(_bare(tree)), tuple(_imported(tree, package))


def meaning(source: str) -> str:
    """Code without its comments, docstrings or layout. Magics and faulty code stay as they are."""
    tree = parse(source)
    return _bare(tree) if tree and not source.lstrip().startswith("%") else source


def _used_by(master: Master) -> Iterator[str]:
    """The chapters whose parts it checks, and what its cells and files import."""
    parts = set(map(checked_part, master.notebook.cells)) - {None}
    for name in NOTEBOOKS:
        if name == master.name or not parts.isdisjoint(
            map(checked_part, blank_notebooks()[name].cells)
        ):
            yield f"hoggfit.workbook.chapters.{chapter_module(name)}"
    sources = [cell.source for cell in master.notebook.cells if cell.cell_type == "code"]
    sources += [raw.decode(errors="replace") for n, raw in master.files.items() if n[-3:] == ".py"]
    for tree in filter(None, map(parse, sources)):
        yield from _imported(tree, "hoggfit.workbook.chapters")


class Code:
    """The source in the folders of the two packages."""

    def __init__(self, library: Path, grader: Path) -> None:
        self._folders = {"hoggfit": library, "hoggfit_grading": grader}
        self._read = cache(self._module)

    def _module(self, name: str) -> tuple[str, list[str]]:
        """(the digest of one of our modules, what it needs). Any other name has no digest."""
        top, *rest = name.split(".")
        if top not in self._folders:
            return "", []
        place, parent = self._folders[top].joinpath(*rest), name.rpartition(".")[0]
        is_package = place.is_dir()
        path = place / "__init__.py" if is_package else place.with_suffix(".py")
        if not path.is_file() or (rest and not rest[-1].isidentifier()):
            return "", [parent]
        digest, imported = _analysed(source := path.read_bytes(), name if is_package else parent)
        needs = [parent, *imported]
        if is_package and b"iter_modules" in source:  # it loads whatever it holds
            needs += [f"{name}.{child.stem}" for child in place.glob("*.py")]
        return files.digest(name, digest), needs

    def _reached(self, roots: Iterable[str]) -> set[str]:
        seen, waiting = set[str](), list(roots)
        while waiting:
            if (name := waiting.pop()) not in seen:
                seen.add(name)
                waiting += self._read(name)[1]
        return seen

    def version(self, master: Master) -> str:
        """Changes with any code, or table, that could change a mark on this notebook."""
        library = self._folders["hoggfit"]
        # A student's answer may call anything in the library.
        public = (f"hoggfit.{path.stem}" for path in library.glob("[!_]*.py"))
        names = self._reached([*_MARKING, *public, *_used_by(master)])
        digests = sorted(filter(None, (self._read(name)[0] for name in names)))
        tables = (path.read_text("utf-8") for path in sorted(library.glob("tables/*.csv")))
        return files.digest(*digests, *tables)


@cache
def installed() -> Code:
    """The code that is running."""
    return Code(Path(hoggfit.__file__).parent, Path(hoggfit_grading.__file__).parent)
