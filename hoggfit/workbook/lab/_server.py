"""JupyterLab, as `lab.serve` runs it. This is a script, so that it need not load hoggfit."""

import math
import os
import signal
import sys
import threading
import time

_SECONDS_TO_CONFIRM = 5


def _keep_awake() -> None:
    """On Windows, Ctrl+C is seen only when the event loop wakes: two presses would count as one."""
    from jupyter_server.serverapp import ServerApp

    while True:
        time.sleep(0.1)
        if ServerApp.initialized() and (loop := getattr(ServerApp.instance(), "io_loop", None)):
            loop.add_callback(lambda: None)


def _confirm_stop() -> None:
    """Stop at a second Ctrl+C. Jupyter does so itself everywhere but on Windows."""
    last = -math.inf

    def pressed(*_: object) -> None:
        nonlocal last
        before, last = last, time.monotonic()
        if last - before < _SECONDS_TO_CONFIRM:
            signal.signal(signal.SIGINT, lambda *_: None)
            signal.raise_signal(signal.SIGTERM)  # at which Jupyter shuts its kernels down
        else:
            print(f"To stop, press Ctrl+C again within {_SECONDS_TO_CONFIRM} s.", flush=True)

    signal.signal(signal.SIGINT, pressed)
    threading.Thread(target=_keep_awake, daemon=True).start()


if __name__ == "__main__":
    # jsonschema would spend two seconds loading this, for a kind of address that nothing here has.
    sys.modules.setdefault("rfc3987_syntax", None)  # type: ignore[arg-type]
    from jupyterlab.labapp import LabApp

    if "--confirm-stop" in sys.argv:
        sys.argv.remove("--confirm-stop")
        _confirm_stop()
    LabApp.launch_instance()  # type: ignore[no-untyped-call]
    # Stopped during a request, Jupyter would wait for ever on that request's idle threads.
    leave = threading.Timer(2, os._exit, [0])
    leave.daemon = True
    leave.start()
