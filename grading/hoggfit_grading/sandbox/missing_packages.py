"""Runs inside a grading kernel: a package that the grader lacks costs nothing until it is used."""

import ast
import sys
from collections.abc import Callable
from typing import Any, NoReturn

#: Output metadata, for a `from package import *` that failed: its use cannot be traced.
STAR_IMPORT = "hoggfit-star-import"


class Missing:
    """Stands for what could not be imported, and raises that error at any use."""

    __version__ = "(not installed)"  # which is only ever printed

    def __init__(self, error: BaseException) -> None:
        vars(self)["error"] = error

    def _fail(self, *_: object, **__: object) -> NoReturn:
        error = vars(self)["error"]
        raise type(error)(str(error))

    def __getattr__(self, name: str) -> NoReturn:
        if name.startswith("_"):  # Python and IPython ask every object for these
            raise AttributeError(name)
        self._fail()


# Python looks for these on the class. Without one, the error would not name the package.
_ARITHMETIC = "add sub mul matmul truediv floordiv mod pow lshift rshift and or xor"
_OTHER_USES = (
    "call getitem setitem iter contains setattr float index array neg abs lt le gt ge "
    "enter exit mro_entries instancecheck fspath"
)
for _use in (*_OTHER_USES.split(), *(r + name for name in _ARITHMETIC.split() for r in ("", "r"))):
    setattr(Missing, f"__{_use}__", Missing._fail)


def substitute(package: str, report: Callable[[dict[str, str]], None]) -> Any:
    """What to bind for an import that has just failed. `import a.b` still binds any real `a`."""
    error = sys.exception() or ImportError(package)
    if package == "*":
        report({STAR_IMPORT: str(error)})
    return sys.modules.get(package) or Missing(error)


class TolerantImports(ast.NodeTransformer):
    """Wraps each import, so that if it fails, the rest of its cell still runs."""

    def visit_Try(self, node: ast.Try) -> ast.Try:
        return node  # the student has a plan of their own

    def visit_With(self, node: ast.With) -> ast.AST:
        is_plan = any("suppress(" in ast.unparse(item) for item in node.items)
        return node if is_plan else self.generic_visit(node)

    def _wrapped(self, node: ast.Import | ast.ImportFrom) -> list[ast.stmt]:
        statements = []
        for alias in node.names:
            is_plain = isinstance(node, ast.Import) and not alias.asname
            name = alias.asname or alias.name.split(".")[0]
            package = name if is_plain or name == "*" else ""
            target = "" if name == "*" else f"{name} = "
            template = f"try: pass\nexcept ImportError: {target}_hoggfit.substitute({package!r})"
            wrapper: Any = ast.parse(template).body[0]
            wrapper.body = [type(node)(**{**dict(ast.iter_fields(node)), "names": [alias]})]
            for part in ast.walk(wrapper):
                ast.copy_location(part, node)
            statements.append(wrapper)
        return statements

    def visit_Import(self, node: ast.Import) -> list[ast.stmt]:
        return self._wrapped(node)

    def visit_ImportFrom(self, node: ast.ImportFrom) -> list[ast.stmt]:
        return [node] if node.module == "__future__" else self._wrapped(node)
