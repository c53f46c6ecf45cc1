"""What a standalone notebook's first cell runs, in the student's kernel, once it has unpacked.

This file travels in the payload. It must load on an old Python, in order to say that it is old.
"""

from __future__ import annotations

import atexit
import hashlib
import importlib
import json
import os
import re
import shutil
import subprocess
import sys
import tempfile
from collections.abc import Collection
from contextlib import suppress
from importlib.machinery import ModuleSpec, PathFinder
from importlib.util import find_spec
from pathlib import Path
from typing import Any

USUAL = ("numpy", "scipy", "matplotlib")
FETCH_SECONDS = 90


def _warn(text: str) -> None:
    print(text, file=sys.stderr)


class Unpacked:
    """The copy of hoggfit that this kernel uses.

    It stands last among Python's finders, so it is asked only for packages that are missing.
    """

    def __init__(self, folder: Path, digest: str) -> None:
        self.folder, self.hoggfit_digest = folder, digest
        settings = json.loads((folder / "settings.json").read_text("utf-8"))
        self.notebook, self.versions = settings["notebook"], settings["versions"]
        self.imported = settings["imported"]
        self.unavailable: dict[str, str] = {}  # with the reason
        saved = folder / "hoggfit/workbook/notebooks" / self.notebook / f"{self.notebook}.ipynb"
        cells = json.loads(saved.read_text("utf-8"))["cells"]
        self.demonstrations = {
            "".join(cell["source"]).strip() for cell in cells if "nbgrader" not in cell["metadata"]
        }

    def _fetch(self, module: str) -> None:
        """Into a folder of its own, and without its dependencies, so nothing installed changes."""
        print(f"Fetching {module}, which is not installed here...", flush=True)
        command = [sys.executable, "-m", "pip", "install", self.versions[module], "--no-deps"]
        command += ["--target", str(self.folder / "site-packages" / module)]
        command += ["--only-binary=:all:", "--retries=1", "--timeout=10", "--no-input"]
        command += ["--disable-pip-version-check", "--no-user"]
        try:
            subprocess.run(command, capture_output=True, timeout=FETCH_SECONDS, check=True)
        except (OSError, subprocess.SubprocessError):
            reason = "is there a network?" if find_spec("pip") else "this Python has no pip."
            self.unavailable[module] = (
                f"{module} is not installed, and could not be fetched: {reason} To try again, run "
                f"the first cell, or install {self.versions[module].partition('=')[0]} yourself."
            )
        importlib.invalidate_caches()

    def find_spec(self, module: str, path: Any = None, target: Any = None) -> ModuleSpec | None:
        """Fetch one of the few packages that the workbook uses and Colab lacks."""
        if module not in self.versions:
            return None
        place = self.folder / "site-packages" / module
        if not place.exists() and module not in self.unavailable:
            self._fetch(module)
        if module in self.unavailable:
            raise ModuleNotFoundError(self.unavailable[module], name=module)
        sys.path.append(str(place))
        return PathFinder.find_spec(module, [str(place)])

    def lacking(self, modules: Collection[str]) -> list[str]:
        """Why those of these packages that cannot be had, cannot."""
        reasons = []
        for module in modules:
            try:
                find_spec(module)
            except ModuleNotFoundError as error:
                reasons.append(str(error))
        return reasons

    def __call__(self, lines: list[str]) -> list[str]:
        """Skip a demonstration whose package is not to be had, so that Run All goes on."""
        source = "".join(lines).strip()
        if source in self.demonstrations:
            imported = re.findall(r"^(?:import|from) (\w+)", source, re.M)
            if reasons := self.lacking([name for name in imported if name in self.unavailable]):
                message = "\n".join(["This demonstration was skipped.", *reasons])
                return [f"print({message!r})\n"]
        return lines


def _digest(folder: Path) -> str:
    paths = sorted(path for path in folder.rglob("*") if path.is_file())
    return hashlib.sha256(b"".join(path.read_bytes() for path in paths)).hexdigest()


def _activate(folder: Path) -> Any:
    """This copy wins over any other, in this kernel only: its checks go with this notebook."""
    digest, shell = _digest(folder), importlib.import_module("IPython").get_ipython()
    transformers = shell.input_transformers_post if shell else []
    last: Any
    for last in [finder for finder in sys.meta_path if hasattr(finder, "hoggfit_digest")]:
        if last.hoggfit_digest == digest:  # run again: verdicts and hints are kept
            shutil.copytree(folder, last.folder, dirs_exist_ok=True)
            last.unavailable.clear()
            return last
        sys.meta_path.remove(last)
        transformers[:] = [other for other in transformers if other is not last]
    if loaded := [name for name in sys.modules if name.partition(".")[0] == "hoggfit"]:
        _warn("Another copy of hoggfit was in use. Run the cells below again, from the top.")
    for name in loaded:
        del sys.modules[name]
    unpacked = Unpacked(folder, digest)
    sys.path.insert(0, str(folder))
    sys.meta_path.append(unpacked)
    transformers.append(unpacked)
    return unpacked


def _put(files: dict[Path, bytes]) -> str:
    """Write the instructor's files in the working folder, or say why not. None is overwritten."""
    try:
        for path, content in files.items():
            if os.path.lexists(path) and path.read_bytes() != content:
                return f"This folder has another {path}"
        for path, content in files.items():
            if not path.exists():
                path.parent.mkdir(parents=True, exist_ok=True)
                path.write_bytes(content)
    except OSError as error:
        return f"This notebook's files cannot be put in this folder ({error.strerror})"
    return ""


def _link_the_rest(real: Path, scratch: Path) -> None:
    for path in real.iterdir():
        if (twin := scratch / path.name).is_dir() and path.is_dir():
            _link_the_rest(path, twin)
        elif not twin.exists():
            with suppress(OSError):  # Windows lets few users make links
                twin.symlink_to(path)


def _provide(course: Path, checks: Path) -> None:
    """The notebook's code opens the instructor's files by name, so they go where it runs."""
    paths = (path for path in sorted(course.rglob("*")) if path.is_file() and path != checks)
    files = {path.relative_to(course): path.read_bytes() for path in paths}
    if obstacle := _put(files):
        real, scratch = Path.cwd(), Path(tempfile.mkdtemp(prefix="hoggfit-work-"))
        os.chdir(scratch)
        _put(files)
        _link_the_rest(real, scratch)
        sys.path.insert(0, str(scratch))
        _warn(
            f"{obstacle}, so the notebook now runs in {scratch}, with its own copy. Files that "
            "your code saves go there. To avoid this, put the notebook in a new folder."
        )


def start(folder: str) -> None:
    """Make `import hoggfit` find the copy in this folder."""
    atexit.register(shutil.rmtree, folder, ignore_errors=True)
    if (python := sys.version_info[:2]) < (3, 11):
        _warn(f"This is Python {python[0]}.{python[1]}. Choose a kernel with 3.11 or later.")
        return
    if missing := " ".join(name for name in USUAL if not find_spec(name)):
        _warn(f"Run `%pip install {missing}` in a new cell, and then this cell again.")
        return
    unpacked = _activate(Path(folder))
    checks = unpacked.folder / "course" / f"{unpacked.notebook}.checks.py"
    os.environ["HOGGFIT_CHECKS"] = str(checks) if checks.exists() else ""
    _provide(checks.parent, checks)
    if reasons := unpacked.lacking(unpacked.imported):
        _warn("\n".join([*reasons, "Only the cells that import a missing package are affected."]))
    print("Ready. Carry on with the cells below.")
