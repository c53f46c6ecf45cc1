"""The program that becomes a grading kernel.

Given one request as an argument, it runs that kernel. Given none, it loads the heavy imports and
forks a kernel for each request on its input. It never sees a notebook, so no kernel inherits
anything from another student.
"""

import gc
import importlib
import json
import os
import signal
import sys
import tempfile
import threading
import time
import traceback
from functools import cache
from pathlib import Path
from typing import Any

from hoggfit_grading.limits import MB, Limits
from hoggfit_grading.sandbox import containment


def _preload() -> None:
    """Everything that a kernel would otherwise import for itself."""
    os.environ["HOGGFIT_CHECKS"] = ""  # each kernel is told of its own
    sys.modules["debugpy"] = None  # type: ignore[assignment]  # slow to load, and of no use here
    for name in [
        "ipykernel.kernelapp",
        "ipykernel.ipkernel",
        "ipykernel.debugger",
        "matplotlib.pyplot",
        "matplotlib_inline.backend_inline",
        "scipy.stats",
        "hoggfit_grading.sandbox.guards",
    ]:
        importlib.import_module(name)
    from matplotlib.figure import Figure

    from hoggfit.workbook import registry
    from hoggfit_grading.sandbox.figure_png import as_png

    containment.unavailable()
    figure = Figure()
    figure.add_subplot().set(xlabel="$x$", ylabel="$y$")
    as_png(figure)
    for name in registry.NOTEBOOKS:
        registry.parts(name)
    gc.freeze()  # the collector then leaves shared pages alone


@cache
def _prepare(notebook: str) -> None:
    """Compute the posteriors that a notebook's checks compare with."""
    from hoggfit.workbook import registry
    from hoggfit.workbook.answers.calling import quietly
    from hoggfit.workbook.parts.figure import Figure

    with quietly():
        for part in registry.parts(notebook).values() if notebook in registry.NOTEBOOKS else ():
            if isinstance(part, Figure):
                part.needs()


def _exit_with(parent: int) -> None:
    if sys.platform == "win32":  # where ipykernel watches the parent itself
        return
    while os.getppid() == parent:
        time.sleep(1)
    os.killpg(0, signal.SIGKILL)


def run(request: dict[str, Any]) -> None:
    """Become the kernel that `request` describes."""
    from ipykernel import kernelapp
    from ipykernel.iostream import IOPubThread
    from matplotlib.figure import Figure

    from hoggfit.workbook import course_checks
    from hoggfit_grading.sandbox.figure_png import as_png
    from hoggfit_grading.sandbox.guards import Guards

    scratch, limits = Path(request["scratch"]), Limits(**request["limits"])
    os.chdir(request["folder"])
    containment.cap_resources(limits)
    if request["contain"]:
        containment.contain(scratch, [Path(path) for path in request["private"]])
    places = "HOME", "USERPROFILE", "TMPDIR", "TEMP", "TMP", "IPYTHONDIR"
    os.environ.update(dict.fromkeys(places, str(scratch)))
    os.environ.update(request["environment"] | {course_checks.VARIABLE: request["checks"]})
    tempfile.tempdir = None
    sys.path.append(request["folder"])  # last, so that a student's own modules hide nothing
    threading.Thread(target=_exit_with, args=[os.getppid()], daemon=True).start()
    # Its pipe for the output of child processes is a TCP port, which containment forbids.
    vars(kernelapp)["IOPubThread"] = lambda socket, **_: IOPubThread(socket, pipe=False)
    app: Any = kernelapp.IPKernelApp.instance()
    options = ["--HistoryManager.enabled=False", "--IPKernelApp.capture_fd_output=False"]
    app.initialize(["-f", request["connection"], *options, "--InteractiveShell.xmode=Plain"])
    app.shell.enable_matplotlib("inline")
    app.shell.display_formatter.formatters["image/png"].for_type(Figure, as_png)
    Guards(app.shell, limits.output_mb * MB)
    app.start()


def serve() -> None:
    """Fork a kernel for each request on the input, and answer with its process id."""
    if sys.platform != "linux":
        raise OSError("Kernels are forked only on Linux.")
    _preload()
    signal.signal(signal.SIGCHLD, signal.SIG_IGN)
    for line in sys.stdin:
        request = json.loads(line)
        if "prepare" in request:
            _prepare(request["prepare"])
            continue
        if pid := os.fork():
            print(pid, flush=True)
            continue
        try:
            os.setsid()
            signal.signal(signal.SIGCHLD, signal.SIG_DFL)
            os.dup2(os.open(os.devnull, os.O_RDONLY), 0)
            log = os.open(request["log"], os.O_WRONLY | os.O_CREAT | os.O_APPEND)
            os.dup2(log, 1)
            os.dup2(log, 2)
            run(request)
        except BaseException:
            traceback.print_exc()
        finally:
            os._exit(0)


if __name__ == "__main__":
    if sys.argv[1:]:
        _preload()  # fonts and libraries are looked up in places that containment closes
        run(json.loads(sys.argv[1]))
    else:
        serve()
