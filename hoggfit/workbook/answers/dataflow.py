"""Which names a cell defines and which it uses, worked out without running it."""

import ast
import re
import symtable
import warnings
from collections.abc import Iterator, Sequence, Set
from dataclasses import dataclass
from functools import lru_cache


@dataclass(frozen=True)
class Names:
    """`reads` are needed from earlier cells; `reads_later` by functions, when they are called.

    `blanks` are bound to nothing but a stub: dots, or a function with no body. `mentions` are
    read anywhere in the cell, even if it binds them first.
    """

    parses: bool
    binds: frozenset[str]
    reads: frozenset[str]
    reads_later: frozenset[str]
    blanks: frozenset[str]
    mentions: frozenset[str]

    @property
    def uses(self) -> frozenset[str]:
        """Every name that may come from another cell."""
        return self.reads | (self.reads_later - self.binds)


def parse(source: str) -> ast.Module | None:
    """The syntax tree of a cell, magics and all, or None if it has a syntax error."""
    from IPython.core.inputtransformer2 import TransformerManager

    source = re.sub(r"(?m)\A\s*%%(time|capture)\b.*\n|^%time +", "", source)
    try:
        with warnings.catch_warnings(action="ignore"):
            try:
                return ast.parse(source)
            except SyntaxError:
                return ast.parse(TransformerManager().transform_cell(source))
    except (SyntaxError, ValueError, RecursionError, MemoryError):
        return None


def _is_blank(statement: ast.stmt) -> bool:
    if isinstance(statement, ast.FunctionDef):
        return all(
            isinstance(line, ast.Pass)
            or (isinstance(line, ast.Expr) and isinstance(line.value, ast.Constant))
            or ast.unparse(line).startswith("raise NotImplementedError")
            for line in statement.body
        )
    return isinstance(statement, ast.Assign) and ast.unparse(statement.value) == "..."


def _globals_used(table: symtable.SymbolTable) -> Iterator[str]:
    for child in table.get_children():
        yield from (symbol.get_name() for symbol in child.get_symbols() if symbol.is_global())
        yield from _globals_used(child)


@lru_cache(maxsize=1024)
def names(source: str) -> Names:
    """The names in one cell. If it has a syntax error, a guess at those that it meant to bind."""
    binds: set[str] = set()
    reads: set[str] = set()
    later: set[str] = set()
    blanks: set[str] = set()
    mentions: set[str] = set()
    tree = parse(source)
    try:
        if tree is None:
            raise SyntaxError
        for statement in tree.body:
            table = symtable.symtable(ast.unparse(statement), "<cell>", "exec")
            symbols = table.get_symbols()
            bound = {s.get_name() for s in symbols if s.is_assigned() or s.is_imported()}
            used = {s.get_name() for s in symbols if s.is_referenced()}
            if isinstance(statement, ast.AugAssign):
                used |= bound
            elif isinstance(statement, ast.For):
                used -= {
                    node.id for node in ast.walk(statement.target) if isinstance(node, ast.Name)
                }
            later |= set(_globals_used(table))
            reads |= used - binds
            mentions |= used | later
            binds |= bound
            blanks = blanks | bound if _is_blank(statement) else blanks - bound
    except (SyntaxError, RecursionError):
        binds = {a or b for a, b in re.findall(r"^(?:def +(\w+)|(\w+)[\w, ]*=)", source, re.M)}
    return Names(tree is not None, *map(frozenset, (binds, reads, later, blanks, mentions)))


def cells_behind(
    wanted: Set[str],
    sources: Sequence[str],
    *,
    stops: Set[str] = frozenset(),
    always: Set[int] = frozenset(),
) -> list[int]:
    """The positions of the cells that must run to give the `wanted` names their values.

    Names in `stops` are not traced further. The cells at `always` run in any case.
    """
    needed, chosen = set(wanted), []
    # A function may use a name that is bound only after its definition.
    late = {name for k in always for name in names(sources[k]).uses - names(sources[k]).reads}
    for index in reversed(range(len(sources))):
        cell = names(sources[index])
        if index in always or cell.binds & (needed | late):
            chosen.append(index)
            needed = ((needed if index in always else needed - cell.binds) | cell.uses) - stops
    return chosen[::-1]


def strings_in(source: str) -> list[str]:
    """The strings in a cell, with a `*` for each field of an f-string."""
    found = []
    for node in ast.walk(parse(source) or ast.Module([], [])):
        if isinstance(node, ast.JoinedStr):
            pieces = (str(v.value) if isinstance(v, ast.Constant) else "*" for v in node.values)
            found.append("".join(pieces))
        elif isinstance(node, ast.Constant) and isinstance(node.value, str):
            found.append(node.value)
    return found
