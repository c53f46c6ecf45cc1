"""Which of the files beside a notebook it uses, going by the names that its text mentions."""

import ast
import re
from collections.abc import Callable, Collection, Iterable, Iterator, Mapping, Set
from fnmatch import fnmatchcase
from urllib.parse import unquote

from nbformat import NotebookNode

from hoggfit._text import decode
from hoggfit.workbook.answers.dataflow import parse
from hoggfit_grading.files import folded

_FIELD = "\0"


def imported_in(source: str) -> set[str]:
    """The packages and modules that some code imports, by their first names."""
    found: set[str] = set()
    for node in ast.walk(parse(source) or ast.Module([], [])):
        if isinstance(node, ast.Import):
            found.update(alias.name.split(".")[0] for alias in node.names)
        elif isinstance(node, ast.ImportFrom) and node.module and not node.level:
            found.add(node.module.split(".")[0])
    return found


def _only_writes(node: ast.AST) -> bool:
    """Whether this is a call that makes the file that it names."""
    if not isinstance(node, ast.Call):
        return False
    name = ast.unparse(node.func).rpartition(".")[2]
    modes = (ast.unparse(a) for a in (*node.args[1:2], *(k.value for k in node.keywords)))
    opens_to_write = name == "open" and any(re.match("'[wx][bt+]*'", mode) for mode in modes)
    return opens_to_write or bool(re.match(r"save|to_|write|print$", name))


def _strings(node: ast.AST) -> Iterator[str]:
    """The strings in code that could name a file to read, with _FIELD for an f-string's fields."""
    if isinstance(node, ast.JoinedStr):
        yield "".join(str(v.value) if isinstance(v, ast.Constant) else _FIELD for v in node.values)
    elif isinstance(node, ast.Constant) and isinstance(node.value, str):
        yield node.value
    else:
        children = list(ast.iter_child_nodes(node))
        if _only_writes(node):  # but its arguments may read something
            children = [child for child in children if isinstance(child, ast.Call)]
        for child in children:
            yield from _strings(child)


def _paths_in(source: str) -> Iterator[str]:
    """Whatever in some code could be the path of a file or folder, or a pattern for one."""
    for module in imported_in(source):
        yield from (f"{module}.py", f"{module}/*.py")
    texts = {text for text in _strings(parse(source) or ast.Module([], [])) if len(text) < 250}
    for text in texts:
        yield from re.findall(r"[\w./-]+\.py\b", text)  # as in `%run helper.py`
        if _FIELD not in text or re.search(r"\w", text.rpartition(".")[0]):
            yield text.replace(_FIELD, "*")
        else:  # f"{name}.csv" would match any table, so only names in the code are tried
            yield from (text.replace(_FIELD, other) for other in texts if _FIELD not in other)


def _is_meant(path: str, mentions: Set[str]) -> bool:
    """All are folded. As in `Path("data") / "x.csv"`, a file's folders may be named apart."""
    *folders, name = path.split("/")
    ways = [path, name] if {*folders} <= mentions or "/".join(folders) in mentions else [path]
    # A pattern must pin down an ending or a folder, or every "*" would be one.
    patterns = [m for m in mentions if "*" in m and re.search(r"\.[a-z]\w*$|\w/", m)]
    return any(
        way in mentions
        or any(fnmatchcase(way, p) and way.count("/") == p.count("/") for p in patterns)
        for way in ways
    )


def belongings(
    cells: list[NotebookNode], paths: Collection[str], read: Callable[[str], bytes]
) -> set[str]:
    """Those of `paths` that the cells read or show, or that a module which they import does."""
    if not paths:
        return set()
    prose = folded(unquote("\n".join(c.source for c in cells if c.cell_type != "code")))
    found = {
        path
        for path in paths
        if "." in path
        and folded(path) in prose
        and re.search(rf"(?<![\w.-]){re.escape(folded(path))}(?!\w)", prose)
    }
    unread = [cell.source for cell in cells if cell.cell_type == "code"]
    mentions: set[str] = set()
    while unread:
        mentions |= {folded(text).strip("/") for source in unread for text in _paths_in(source)}
        new = {path for path in set(paths) - found if _is_meant(folded(path), mentions)}
        found, unread = found | new, [decode(read(p))[0] for p in new if p.endswith(".py")]
    return found


def modules_in(files: Mapping[str, bytes]) -> list[str]:
    """The code in a student's own modules."""
    return [decode(raw)[0] for name, raw in files.items() if name.endswith(".py")]


def other_spellings(code: Iterable[str], files: Mapping[str, bytes]) -> dict[str, bytes]:
    """Copies of files under the names that the code uses, where a laptop would not tell apart."""
    by_folded = {folded(name): raw for name, raw in files.items()}
    sources = [*code, *modules_in(files)] if files else []
    mentions = (path for source in sources for path in _paths_in(source))
    return {
        name.removeprefix("./"): by_folded[folded(name)]
        for name in mentions
        if folded(name) in by_folded and name.removeprefix("./") not in files
    }
