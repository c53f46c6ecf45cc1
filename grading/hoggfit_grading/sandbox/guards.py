"""Runs inside a grading kernel: keeps a notebook's accidents from costing marks."""

import builtins
import os
import re
import sys
from collections.abc import Iterator, Mapping
from contextlib import suppress
from types import FunctionType, ModuleType
from typing import Any, NoReturn

import matplotlib

from hoggfit._errors import InputError
from hoggfit.workbook import course_checks, registry, session
from hoggfit_grading.sandbox import missing_packages
from hoggfit_grading.sandbox.launcher import TAMPERING

# Lines that only install or configure, and would get in the way here.
_SKIPPED = re.compile(
    r"^(\s*)(?:!\s*(?:pip3?|conda|mamba|uv)\b|%\s*(?:pip3|config InlineBackend)\b"
    r"|pip3? install |!.*-m pip ).*",
    re.S,
)
_SETTINGS = ("NBGRADER_EXECUTION", "HOGGFIT_SEED", course_checks.VARIABLE)


def _leave(code: object = None) -> NoReturn:
    raise SystemExit(code)


def _ingredients() -> Iterator[tuple[ModuleType | type, str, FunctionType]]:
    """Every function that the checks are made of, with its owner and its name there."""
    for name, module in list(sys.modules.items()):
        if name.partition(".")[0] == "hoggfit":
            owners: list[ModuleType | type] = [
                module,
                *(v for v in vars(module).values() if isinstance(v, type) and v.__module__ == name),
            ]
            for owner in owners:
                for key, value in vars(owner).items():
                    if isinstance(value, FunctionType):
                        yield owner, key, value


class Seal:
    """Notices when a module, class or function of the checks is replaced."""

    def __init__(self) -> None:
        ingredients = list(_ingredients())
        functions = {function: f"{o.__name__}.{key}" for o, key, function in ingredients}
        self._places: list[tuple[str, Mapping[str, object], str, object]] = [
            (f"{o.__name__}.{key}", vars(o), key, f) for o, key, f in ingredients
        ]
        for owner in dict.fromkeys(owner for owner, *_ in ingredients):
            home = vars(sys.modules[owner.__module__]) if isinstance(owner, type) else sys.modules
            self._places.append((owner.__name__, home, owner.__name__, home.get(owner.__name__)))
        self._rewritten: list[str] = []

        def audit(event: str, args: tuple[Any, ...]) -> None:
            if event == "object.__setattr__" and args[1] == "__code__" and args[0] in functions:
                self._rewritten.append(functions[args[0]])

        sys.addaudithook(audit)  # far quicker than reading every function's code each time

    def broken(self) -> list[str]:
        """The names of those that have been."""
        replaced = [name for name, home, key, held in self._places if home.get(key) is not held]
        return replaced + self._rewritten


class Guards:
    """Hooks on one IPython shell."""

    def __init__(self, shell: Any) -> None:
        self.shell = shell
        self.modules: dict[str, ModuleType] = {}
        with suppress(InputError):  # which each check then reports
            course_checks.found()  # read now, before any of the student's code runs
        self.seal = Seal()
        self.environment = {name: os.environ.get(name) for name in _SETTINGS}
        self.checking = False
        session.current.muted = True  # a student's own calls to `check` have nothing to add here
        shell.ast_transformers.append(missing_packages.TolerantImports())
        shell.user_ns.update(exit=_leave, quit=_leave)
        vars(builtins)["_hoggfit"] = self  # out of reach of `globals().clear()`
        vars(matplotlib)["use"] = lambda *_, **__: None  # another backend would lose the figures
        shell.input_transformers_cleanup.append(
            lambda lines: [_SKIPPED.sub(r"\1pass\n", s) for s in lines]
        )
        shell.events.register("post_run_cell", self._after_cell)

    def _after_cell(self, _: object) -> None:
        namespace = self.shell.user_ns
        for name in ("np", "plt", "hoggfit"):
            if isinstance(namespace.get(name), ModuleType):
                self.modules[name] = namespace[name]
            elif name in self.modules:  # as after `np = len(x)`
                namespace[name] = self.modules[name]

    def check(self, part_id: str) -> None:
        """The check, whatever the notebook has since called `check`."""
        if self.checking:  # its cell is being replayed, for a later part
            return
        changed = self.seal.broken()
        changed += [key for key, value in self.environment.items() if os.environ.get(key) != value]
        if changed:
            self._report({TAMPERING: changed[0]})
        self.checking = True
        try:
            session.current.show_verdict(part_id, self.shell.user_ns.get(part_id, ...))
        finally:
            self.checking = False

    def _report(self, metadata: dict[str, str]) -> None:
        self.shell.display_pub.publish({"text/plain": ""}, metadata)

    def substitute(self, package: str) -> Any:
        """What to bind for an import that has just failed."""
        return missing_packages.substitute(package, self._report)

    def stand_in(self, part_id: str) -> None:
        """Replace an answer that hangs or kills the kernel, so that later parts can run."""
        if (value := registry.locate(part_id)[1].stand_in()) is not None:
            self.shell.user_ns[part_id] = value
