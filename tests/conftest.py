import os
from pathlib import Path

import matplotlib
import pytest

matplotlib.use("Agg")
# Tests run side by side, so threads within each would only compete.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

ROOT = Path(__file__).resolve().parents[1]


@pytest.fixture(scope="session")
def reference():
    """The folder of independent answers and published data, which is not part of the project."""
    folder = Path(os.environ.get("HOGGFIT_REFERENCE", ROOT.parent / "shared" / "reference"))
    if not (folder / "values.json").exists():
        pytest.skip("no reference values: set HOGGFIT_REFERENCE to their folder")
    return folder


@pytest.fixture(scope="session", autouse=True)
def _one_fork_server():
    """Each takes seconds to start, so commands that run in this process share one."""
    from hoggfit_grading.sandbox.fork_server import ForkServer

    start, stop, started = ForkServer.__enter__, ForkServer.__exit__, []

    def shared(server):
        if not started:
            started.append(start(server))
        return started[0]

    # The class stays, so that it makes no difference who has imported it, or when.
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(ForkServer, "__enter__", shared)
        patch.setattr(ForkServer, "__exit__", lambda *_: None)
        yield
    for server in started:
        stop(server)
