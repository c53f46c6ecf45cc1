"""Call a student's function: on copies of the inputs, in silence, and watching for the library."""

import dis
import inspect
import io
import os
import random
import re
import sys
import sysconfig
import traceback
import warnings
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, redirect_stderr, redirect_stdout
from types import CodeType, FrameType
from typing import Any

import numpy as np

import hoggfit
from hoggfit.workbook.answers.dice import Dice
from hoggfit.workbook.answers.numbers import brief
from hoggfit.workbook.answers.source import line_of
from hoggfit.workbook.verdict import Rejected

_OURS = os.path.dirname(hoggfit.__file__) + os.sep
_NOT_THE_STUDENTS = (_OURS, sysconfig.get_path("stdlib"), sysconfig.get_path("purelib"), "<frozen")
_INSTALLED = re.compile(r"[/\\](site|dist)-packages[/\\]")  # not always under sysconfig's paths


class _Sink(io.TextIOBase):
    def write(self, text: str) -> int:
        return len(text)


@contextmanager
def quietly(seed: int = 0) -> Iterator[None]:
    """Hide prints, warnings and new figures: nbgrader gives no marks to a cell that warns.

    The global generators are seeded, and put back, for answers that draw from them.
    """
    pyplot = sys.modules.get("matplotlib.pyplot")
    figures = set(pyplot.get_fignums()) if pyplot else set()
    state = np.random.get_state()  # noqa: NPY002
    np.random.seed(seed)  # noqa: NPY002
    python_state = random.getstate()
    random.seed(seed)
    try:
        with (
            redirect_stdout(_Sink()),
            redirect_stderr(_Sink()),
            warnings.catch_warnings(action="ignore"),
            np.errstate(all="ignore"),
        ):
            yield
    finally:
        np.random.set_state(state)  # noqa: NPY002
        random.setstate(python_state)
        if pyplot:
            for number in set(pyplot.get_fignums()) - figures:
                pyplot.close(number)


def is_students(code: CodeType) -> bool:
    """Whether this code is the student's own, and not a library's."""
    name = code.co_filename
    return not (name.startswith(_NOT_THE_STUDENTS) or _INSTALLED.search(name))


def copied(args: Sequence[Any]) -> list[Any]:
    """Arguments that a function may change without harm."""
    return [a.copy() if isinstance(a, np.ndarray | list | dict | Dice) else a for a in args]


def students_line(error: BaseException) -> str:
    """The innermost line of the student's own code in a traceback, as a sentence."""
    for frame, number in reversed(list(traceback.walk_tb(error.__traceback__))):
        code = frame.f_code
        if is_students(code):
            text = line_of(code, number)
            return f"At line {number}, in {code.co_name}" + (f": `{text}`" if text else "")
    return ""


def _is_stub(function: Any) -> bool:
    """Whether the body holds nothing but a docstring, comments, `pass` or dots."""
    if not inspect.isfunction(function):
        return False
    return all(
        step.opname in ("RESUME", "NOP", "RETURN_VALUE")
        or ("CONST" in step.opname and (step.argval is None or step.argval is ...))
        for step in dis.get_instructions(function)
    )


class Crashed(BaseException):
    """The student's function raised `error`."""

    def __init__(self, error: BaseException) -> None:
        self.error = error


class Caller:
    """A student's function, made safe to call. A failure raises `Crashed` or `Rejected`."""

    def __init__(
        self,
        name: str,
        function: Any,
        model: Callable[..., Any],
        library: Sequence[Callable[..., Any]],
    ) -> None:
        self.name, self.function = name, function
        self.names = [
            parameter.name
            for parameter in inspect.signature(model).parameters.values()
            if parameter.kind is not parameter.KEYWORD_ONLY
        ]
        # Told apart by identity: code objects compare equal if they merely read the same.
        plain = [f for f in (model, *library) if inspect.isfunction(f)]
        self.banned = [f.__code__ for f in plain]
        self._homes = {f.__globals__.get("__name__") for f in plain}
        self.signature = f"{name}({', '.join(self.names)})"
        if _is_stub(function):
            raise Rejected(f"Write the body of `{self.signature}`.", "unattempted")
        if not callable(function):
            raise Rejected(
                f"`{name}` should be a function, but it is {brief(function)}.",
                cause="not_a_function",
            )

    def __call__(self, *args: Any) -> Any:
        borrowed: list[str] = []
        homes = self._homes

        def watch(frame: FrameType, event: str, arg: Any) -> None:
            # An allowed library function may itself use a banned one; only direct calls count.
            if frame.f_globals.get("__name__") not in homes:  # quick: this runs for every call
                return
            code = frame.f_code
            if any(code is other for other in self.banned):
                caller = frame.f_back or frame
                inside = caller.f_code.co_filename.startswith(_OURS)
                if not inside or caller.f_code is Caller.__call__.__code__:
                    borrowed.append(code.co_name)
                    raise RuntimeError  # no need to wait for a result that earns nothing

        copies = copied(args)
        previous = sys.gettrace()
        sys.settrace(watch)
        try:
            # If the function turns warnings into errors, that must not reach the check's own sums.
            with np.errstate(all="ignore"), warnings.catch_warnings():
                result = self.function(*copies)
                if inspect.isgenerator(result) or isinstance(result, map):
                    result = list(result)
        except NotImplementedError as error:
            if type(error) is NotImplementedError:
                raise Rejected(f"Write the body of `{self.signature}`.", "unattempted") from None
            raise Crashed(error) from None
        except (Exception, SystemExit) as error:
            if not borrowed:
                raise Crashed(error) from None
        finally:
            sys.settrace(previous)
        if borrowed:
            raise Rejected(
                f"This calls the library's own version of this part (`{borrowed[0]}`), which earns "
                "nothing here. Write it yourself; the library's is fine for later parts.",
                cause="library_call",
            )
        if result is None:
            raise Rejected(
                f"`{self.name}` returned None: is a `return` missing?", cause="no_return"
            )
        return result
