"""Give a student their own copy of the notebooks, and serve JupyterLab."""

import json
import os
import signal
import subprocess
import sys
from collections.abc import Mapping
from pathlib import Path

from hoggfit._files import write
from hoggfit.workbook.registry import NOTEBOOKS, notebook_path, student_notebooks

_HERE = Path(__file__).parent
_WORKSPACES = ".workspaces"


def copy_notebooks(folder: Path) -> list[str]:
    """Copy the notebooks that `folder` lacks, and return their names."""
    copied = []
    for name in NOTEBOOKS:
        target = notebook_path(folder, name)
        if not os.path.lexists(target):
            write(target, notebook_path(student_notebooks(), name).read_bytes())
            copied.append(name)
    return copied


def ahead_in(variable: str, folder: Path) -> dict[str, str]:
    """One of the environment's search paths, with `folder` put first."""
    folders = [str(folder), *filter(None, os.environ.get(variable, "").split(os.pathsep))]
    return {variable: os.pathsep.join(dict.fromkeys(folders))}


def _wait(server: "subprocess.Popen[bytes]") -> int:
    """Ctrl+C reaches JupyterLab too, which asks before it stops. Here it must do nothing."""
    before = {
        signal.SIGINT: signal.signal(signal.SIGINT, lambda *_: None),
        signal.SIGTERM: signal.signal(signal.SIGTERM, lambda *_: server.terminate()),
    }
    try:
        return server.wait()
    finally:
        for number, handler in before.items():
            signal.signal(number, handler)


def serve(
    folder: Path,
    page: str,
    *,
    browser: bool,
    port: int | None,
    variables: Mapping[str, str] | None = None,
) -> int:
    """Run JupyterLab in `folder` until it is stopped, and return its exit code."""
    command = [sys.executable, "-P", str(_HERE / "_server.py")]
    command += ["--confirm-stop"] if sys.platform == "win32" else []
    command += [f"--LabApp.default_url={page}", "--LabApp.extension_manager=readonly"]
    command += [] if browser else ["--no-browser"]
    command += [] if port is None else [f"--port={port}"]
    if hasattr(os, "geteuid") and os.geteuid() == 0:
        command.append("--allow-root")
    environment = {
        **os.environ,
        # The kernel is started as plain `python`, which must be this one.
        **ahead_in("PATH", Path(sys.executable).parent),
        "JUPYTER_PREFER_ENV_PATH": "1",
        **(variables or {}),
    }
    # The last turns off the pop-ups about news and updates.
    settings = environment.get("JUPYTER_CONFIG_PATH"), str(_HERE / "everyone")
    environment["JUPYTER_CONFIG_PATH"] = os.pathsep.join(filter(None, settings))
    with subprocess.Popen(command, cwd=folder, env=environment) as server:
        return _wait(server)


def _left_open(folder: Path) -> bool:
    """Whether JupyterLab has a record of an open document that is still there."""
    for path in (folder / _WORKSPACES).glob("default-*.jupyterlab-workspace"):
        try:
            state = json.loads(path.read_bytes())["data"]
        except (ValueError, LookupError, TypeError):
            path.unlink()  # JupyterLab could not read it either
            continue
        # A tab's key is its kind and its path, such as "notebook:a/a.ipynb".
        return any(os.path.isfile(folder / key.partition(":")[2]) for key in state)
    return False


def serve_workbook(folder: Path, *, browser: bool, port: int | None) -> int:
    """Run a student's JupyterLab: where they left off in this folder, or else at the welcome."""
    welcome = notebook_path(Path(), NOTEBOOKS[0]).as_posix()
    page = "/lab" if _left_open(folder) else f"/lab/tree/{welcome}"
    # These settings hide nbgrader, and the tools for developers. They put the table of contents
    # on the right, since JupyterLab leaves a side that has no panel at all as a blank strip.
    variables = ahead_in("JUPYTER_CONFIG_PATH", _HERE / "student")
    variables |= ahead_in("JUPYTER_PATH", _HERE / "student")
    variables["JUPYTERLAB_WORKSPACES_DIR"] = str(folder.resolve() / _WORKSPACES)
    return serve(folder, page, browser=browser, port=port, variables=variables)
