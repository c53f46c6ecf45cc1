"""Call a student's function safely.

The function gets copies of its arguments, and may not call the library's own solution of the part.
"""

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
from itertools import pairwise
from types import CodeType, FrameType
from typing import Any

import numpy as np

import hoggfit
from hoggfit.workbook.answers.numbers import brief
from hoggfit.workbook.answers.repeatable_random import RepeatableGenerator
from hoggfit.workbook.answers.source import line_of
from hoggfit.workbook.verdict import Rejected

_HOGGFIT_FOLDER = os.path.dirname(hoggfit.__file__) + os.sep
_LIBRARY_PATHS = (
    _HOGGFIT_FOLDER,
    sysconfig.get_path("stdlib"),
    sysconfig.get_path("purelib"),
    "<frozen",
)
_INSTALLED = re.compile(r"[/\\](site|dist)-packages[/\\]")  # not always under sysconfig's paths


class _DiscardedOutput(io.TextIOBase):
    """A text stream that throws away whatever is written to it."""

    def write(self, text: str) -> int:
        return len(text)


@contextmanager
def quietly(seed: int = 0) -> Iterator[None]:
    """Hide prints, warnings and new figures, because nbgrader gives no marks to a cell that warns.

    The global random generators are seeded for answers that draw from them, and restored
    afterwards.
    """
    pyplot = sys.modules.get("matplotlib.pyplot")
    figures = set(pyplot.get_fignums()) if pyplot else set()
    state = np.random.get_state()  # noqa: NPY002
    np.random.seed(seed)  # noqa: NPY002
    python_state = random.getstate()
    random.seed(seed)
    try:
        with (
            redirect_stdout(_DiscardedOutput()),
            redirect_stderr(_DiscardedOutput()),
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
    """Return whether this code was written by the student, and is not part of a library."""
    name = code.co_filename
    return not (name.startswith(_LIBRARY_PATHS) or _INSTALLED.search(name))


def copied(args: Sequence[object]) -> list[Any]:
    """Return the arguments with the mutable ones copied, so that a function may change them."""
    mutable = (np.ndarray, list, dict, RepeatableGenerator)
    return [arg.copy() if isinstance(arg, mutable) else arg for arg in args]


def students_line(error: BaseException) -> str:
    """Return a sentence that quotes the student's innermost line in a traceback, or "" if none."""
    for frame, number in reversed(list(traceback.walk_tb(error.__traceback__))):
        code = frame.f_code
        if is_students(code):
            text = line_of(code, number)
            return f"At line {number}, in {code.co_name}" + (f": `{text}`" if text else "")
    return ""


def _is_stub(function: object) -> bool:
    """Return whether a function's body holds only a docstring, comments, `pass` or `...`.

    It may also unpack its arguments, since some stubs are handed out with such a line.
    """
    if not inspect.isfunction(function):
        return False
    steps = list(dis.get_instructions(function))
    returns_a_name = any(
        "FAST" in before.opname and step.opname == "RETURN_VALUE"
        for before, step in pairwise(steps)
    )
    return not returns_a_name and all(
        step.opname in ("RESUME", "NOP", "RETURN_VALUE", "UNPACK_SEQUENCE")
        or "FAST" in step.opname  # it reads or sets a local name
        or ("CONST" in step.opname and (step.argval is None or step.argval is ...))
        for step in steps
    )


class Crashed(BaseException):
    """Signals that the student's function raised an exception, which is kept in `error`.

    It is not an Exception, so that no `except Exception` stops it on its way to the part.
    """

    def __init__(self, error: BaseException) -> None:
        self.error = error


class Caller:
    """A wrapper through which a check calls a student's function.

    `name` is the part's id, and `model` is its model answer. The student's function may not call
    `model` or any function in `library`. `names` lists the model's positional parameters. Raises
    `Rejected` if the answer is still a stub, or is not a function.
    """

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
        functions = [f for f in (model, *library) if inspect.isfunction(f)]
        self.banned = [f.__code__ for f in functions]
        self._banned_modules = {f.__globals__.get("__name__") for f in functions}
        self.signature = f"{name}({', '.join(self.names)})"
        if _is_stub(function):
            raise Rejected(f"Write the body of `{self.signature}`.", "unattempted")
        if not callable(function):
            raise Rejected(
                f"`{name}` should be a function, but it is {brief(function)}.",
                cause="not_a_function",
            )

    def __call__(self, *args: object) -> Any:
        """Call the student's function on copies of the arguments, and return its result.

        Raises `Crashed` if the function raises. Raises `Rejected` if it is not written yet, calls a
        banned function or returns None.
        """
        banned_calls: list[str] = []
        banned_modules = self._banned_modules

        def stop_banned_call(frame: FrameType, event: str, arg: object) -> None:
            # An allowed library function may itself use a banned one; only direct calls count.
            if frame.f_globals.get("__name__") not in banned_modules:  # a quick first test
                return
            code = frame.f_code
            # Compare by identity: code objects are equal if they merely have the same text.
            if any(code is other for other in self.banned):
                caller = frame.f_back or frame
                called_by_hoggfit = caller.f_code.co_filename.startswith(_HOGGFIT_FOLDER)
                is_the_answer = caller.f_code is Caller.__call__.__code__
                if not called_by_hoggfit or is_the_answer:
                    banned_calls.append(code.co_name)
                    raise RuntimeError  # no need to wait for a result that earns nothing

        copies = copied(args)
        previous = sys.gettrace()
        sys.settrace(stop_banned_call)
        try:
            # If the function turns warnings into errors, that setting must end with the call.
            with np.errstate(all="ignore"), warnings.catch_warnings():
                result = self.function(*copies)
                if inspect.isgenerator(result) or isinstance(result, map):
                    result = list(result)
        except NotImplementedError as error:
            if type(error) is NotImplementedError:
                raise Rejected(f"Write the body of `{self.signature}`.", "unattempted") from None
            raise Crashed(error) from None
        except (Exception, SystemExit) as error:
            if not banned_calls:
                raise Crashed(error) from None
        finally:
            sys.settrace(previous)
        if banned_calls:
            raise Rejected(
                f"This calls the library's own version of this part (`{banned_calls[0]}`), which "
                "earns nothing here. Write it yourself; the library's is fine for later parts.",
                cause="library_call",
            )
        if result is None:
            raise Rejected(
                f"`{self.name}` returned None: is a `return` missing?", cause="no_return"
            )
        return result
