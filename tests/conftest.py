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
