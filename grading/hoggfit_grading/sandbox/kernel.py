"""The program that becomes a grading kernel.

Given one request as an argument, it runs that kernel. Given none, it loads the heavy imports and
forks a kernel for each request on its input. It never sees a notebook, so no kernel inherits
anything from another student.
"""

import gc
import json
import os
import signal
import socket
import sys
import tempfile
import threading
import time
import traceback
from pathlib import Path
from typing import Any

from hoggfit.workbook import course_checks
from hoggfit_grading.limits import MB, Limits
from hoggfit_grading.sandbox import containment, figure_png, warming
from hoggfit_grading.sandbox.fork_server import LONGEST_REQUEST
from hoggfit_grading.sandbox.guards import Guards
from hoggfit_grading.sandbox.launcher import READY
from hoggfit_grading.sandbox.shell import Shell


def _watch_parent() -> None:
    """End with the grader. On Windows, its interrupts come the same way."""
    if sys.platform == "win32":
        from ipykernel.parentpoller import ParentPollerWindows

        handles = (int(os.environ[name]) for name in ("JPY_INTERRUPT_EVENT", "JPY_PARENT_PID"))
        ParentPollerWindows(*handles).start()
        return

    def watch(parent: int) -> None:
        while os.getppid() == parent:
            time.sleep(1)
        os.killpg(0, signal.SIGKILL)

    threading.Thread(target=watch, args=[os.getppid()], daemon=True).start()


def run(request: dict[str, Any]) -> None:
    """Become the kernel that `request` describes: cells come on the input, and outputs go back."""
    # A notebook's own programs must not find the channel in the usual place.
    cells, replies = os.fdopen(os.dup(0), "rb"), os.fdopen(os.dup(1), "wb")
    os.dup2(os.open(os.devnull, os.O_RDONLY), 0)
    os.dup2(2, 1)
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
    _watch_parent()
    shell, pid = Shell.start(limits.output_mb * MB), os.getpid()
    figure_png.install(shell, lambda: guards.checking)
    guards = Guards(shell)
    gc.set_threshold(20_000)  # at the usual 700, every figure sets off dozens of collections
    gc.enable()
    reply = READY
    while os.getpid() == pid:  # a cell may have forked
        replies.write(reply.encode() + b"\n")
        replies.flush()
        if not (line := cells.readline()):
            return
        reply = json.dumps(shell.answer(json.loads(line)))


def serve() -> None:
    """Fork a kernel for each request on the input, and answer with its process id."""
    if sys.platform != "linux":
        raise OSError("Kernels are forked only on Linux.")
    signal.signal(signal.SIGCHLD, signal.SIG_IGN)
    grader = socket.socket(fileno=os.dup(0))
    while True:
        message, pipes, *_ = socket.recv_fds(grader, LONGEST_REQUEST, 3)
        if not message:
            return
        request = json.loads(message)
        if "prepare" in request:
            warming.prepare(request["prepare"])
            continue
        if pid := os.fork():
            for pipe in pipes:
                os.close(pipe)
            grader.send(str(pid).encode())
            continue
        try:
            os.setsid()
            grader.close()
            signal.signal(signal.SIGCHLD, signal.SIG_DFL)
            for place, pipe in enumerate(pipes):
                os.dup2(pipe, place)
                os.close(pipe)
            run(request)
        except BaseException:
            traceback.print_exc(file=sys.__stderr__)
        finally:
            os._exit(0)


def main() -> None:
    """Be one kernel, or the server."""
    warming.preload()  # fonts and libraries are looked up in places that containment closes
    if sys.argv[1:]:
        run(json.loads(sys.argv[1]))
    else:
        serve()
