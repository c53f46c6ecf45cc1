"""Run a student's cells a second time, and leave their files, figures and variables as they were.

This guards against accidents, in the student's own kernel. It is no defence against intent.
"""

import copy
import os
import re
import shutil
import sys
import tempfile
import threading
from collections.abc import Iterable, Iterator, Mapping
from contextlib import ExitStack, chdir, contextmanager, suppress
from functools import cache
from pathlib import Path
from types import FunctionType, ModuleType
from typing import Any

from hoggfit.workbook.answers.calling import quietly

# Audit events whose arguments are paths that they change, and those that reach other programs.
_CHANGING = re.compile(
    r"os\.(mkdir|remove|rmdir|rename|truncate|link|symlink|chmod|utime)"
    r"|shutil\.rmtree|sqlite3\.connect"
)
_REACHING_OUT = re.compile(
    r"os\.(system|exec|spawn|posix_spawn|fork|startfile|kill)"
    r"|subprocess\.Popen|socket\.connect|webbrowser\.open"
)
_WRITING = os.O_WRONLY | os.O_RDWR | os.O_CREAT | os.O_TRUNC


class Prevented(PermissionError):
    """The code tried something that the student would have noticed."""


class CopiedNamespace(dict[str, Any]):
    """Starts empty, and copies a variable from the notebook when it is first read."""

    def __init__(self, notebook: Mapping[str, Any]) -> None:
        super().__init__(__name__="__main__")
        self._notebook = notebook

    def __missing__(self, name: str) -> Any:
        value = self._notebook[name]
        if isinstance(value, FunctionType) and value.__globals__ is self._notebook:
            twin = FunctionType(value.__code__, self, None, value.__defaults__, value.__closure__)
            twin.__kwdefaults__ = value.__kwdefaults__
            value = twin
        elif not isinstance(value, ModuleType):
            try:
                value = copy.deepcopy(value)
            except Exception:  # an open file, say
                raise Prevented(name) from None
        self[name] = value
        return value


class _Mirror:
    """A scratch folder that stands for the working one, whose files it copies as they are read."""

    def __init__(self, root: Path) -> None:
        self.root, self.real = root, Path.cwd()
        self.folder = root.joinpath(*["up"] * 3)  # leaves room for paths that begin with ".."
        self.folder.mkdir(parents=True)
        self.bystanders = {t.ident for t in threading.enumerate()} - {threading.get_ident()}
        self.fetched: set[Path] = set()

    def fetch(self, name: str) -> None:
        """Copy the real file or folder of this name, if there is one. A folder starts empty."""
        target = Path(os.path.abspath(self.folder / name))
        if target in self.fetched or not target.is_relative_to(self.root):
            return
        self.fetched.add(target)
        real = self.real / os.path.relpath(target, self.folder)
        with suppress(OSError, ValueError):  # not every string is a path
            if real.parent.is_dir():
                target.parent.mkdir(parents=True, exist_ok=True)
            if real.is_dir():
                target.mkdir(exist_ok=True)
            elif real.is_file():
                shutil.copyfile(real, target)

    def audit(self, event: str, args: tuple[Any, ...]) -> None:
        """Refuse any change outside the scratch folder."""
        if threading.get_ident() in self.bystanders:
            return
        if _REACHING_OUT.fullmatch(event):
            raise Prevented(event)
        if event != "open" and not _CHANGING.fullmatch(event):
            return
        named = args[:1] if event == "open" else args
        for path in (arg for arg in named if isinstance(arg, str | bytes | os.PathLike)):
            path = os.path.abspath(os.fsdecode(path))
            if Path(path).is_relative_to(self.root):
                self.fetch(path)
            elif (event != "open" or args[2] & _WRITING) and path != os.devnull:
                raise Prevented(path)


@cache
def _active_mirrors() -> list[_Mirror]:
    """An audit hook cannot be removed, so one is added for good, and consults this list."""
    mirrors: list[_Mirror] = []
    sys.addaudithook(lambda event, args: mirrors[-1].audit(event, args) if mirrors else None)
    return mirrors


@contextmanager
def _restored(mapping: Any) -> Iterator[None]:
    saved = dict(mapping)
    try:
        yield
    finally:
        if dict(mapping) != saved:
            mapping.clear()
            mapping.update(saved)


@contextmanager
def isolated(file_names: Iterable[str]) -> Iterator[None]:
    """Work in silence on copies of the files. Those named are there from the start."""
    import matplotlib
    from IPython.utils.capture import capture_output
    from matplotlib._pylab_helpers import Gcf

    with ExitStack() as stack:
        root = stack.enter_context(tempfile.TemporaryDirectory(ignore_cleanup_errors=True))
        mirror = _Mirror(Path(root).resolve())
        for name in file_names:
            mirror.fetch(name)
        stack.enter_context(chdir(mirror.folder))
        stack.enter_context(_restored(os.environ))
        stack.enter_context(_restored(Gcf.figs))
        Gcf.figs.clear()  # or `plt.show()` would close the student's open figures
        stack.enter_context(matplotlib.rc_context())
        stack.enter_context(capture_output())
        stack.enter_context(quietly())
        stack.callback(setattr, tempfile, "tempdir", tempfile.tempdir)
        tempfile.tempdir = str(mirror.root)
        stack.callback(sys.path.__setitem__, slice(None), list(sys.path))
        sys.path.append(str(mirror.real))  # for the student's own modules
        _active_mirrors().append(mirror)
        stack.callback(_active_mirrors().pop)
        yield
