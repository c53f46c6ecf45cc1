"""Serving JupyterLab. tests/test_browser.py looks at the result."""

import json
import os
import signal
import subprocess
import sys
import time
from contextlib import suppress
from copy import deepcopy

import pytest

from hoggfit.workbook.lab import copy_notebooks
from hoggfit.workbook.lab._place import WORKSPACES, left_off
from hoggfit.workbook.registry import notebook_path
from hoggfit_grading import files
from hoggfit_grading.masters.master import blank_notebooks
from support import FIRST, WELCOME, cell, environment, save

AS_ON_WINDOWS = """
import sys, pathlib
from hoggfit.workbook import lab
sys.platform = "win32"
print("went on after", lab.serve(pathlib.Path(), "/lab", browser=False, port=0))
"""


@pytest.mark.skipif(sys.platform == "win32", reason="Ctrl+C would reach the tests too")
def test_on_windows_it_takes_two_presses_to_stop(tmp_path):
    """With no terminal, Jupyter does not ask before it stops, just as on Windows."""
    own = {f"JUPYTER_{kind}_DIR": str(tmp_path / kind) for kind in ("CONFIG", "DATA", "RUNTIME")}
    with (log := tmp_path / "log").open("wb") as output:
        command = subprocess.Popen(
            [sys.executable, "-c", AS_ON_WINDOWS],
            cwd=tmp_path,
            env=environment() | own,
            stdin=subprocess.DEVNULL,
            stdout=output,
            stderr=output,
            start_new_session=True,
        )
    try:
        deadline = time.monotonic() + 120
        for awaited in ("copy and paste", "press Ctrl+C again"):
            while awaited not in log.read_text("utf-8"):
                assert command.poll() is None, log.read_text("utf-8")
                assert time.monotonic() < deadline
                time.sleep(0.05)
            assert "Shutting down" not in log.read_text("utf-8")
            os.killpg(command.pid, signal.SIGINT)
        assert command.wait(60) == 0
    finally:
        with suppress(ProcessLookupError):
            os.killpg(command.pid, signal.SIGKILL)
    assert "Shutting down" in log.read_text("utf-8")
    assert log.read_text("utf-8").endswith("went on after 0\n")


def test_where_a_student_left_off(tmp_path):
    copy_notebooks(tmp_path)
    assert left_off(tmp_path) is None

    welcome, first = (f"{name}/{name}.ipynb" for name in (WELCOME, FIRST))
    state = {f"notebook:{path}": {"data": {"path": path}} for path in (welcome, first)}
    state["layout-restorer:data"] = {"main": {"current": f"notebook:{first}"}}
    record = tmp_path / WORKSPACES / "default-37a8.jupyterlab-workspace"
    files.write(record, json.dumps({"data": state}))
    assert left_off(tmp_path) == f"lab/tree/{first}"

    notebook = deepcopy(blank_notebooks()[FIRST])
    (begun := cell(notebook, "fit_line")).source += "\n    return 0"
    save(notebook_path(tmp_path, FIRST), notebook)
    assert left_off(tmp_path) == f"lab/tree/{first}#cell-id={begun.id}"

    notebook_path(tmp_path, FIRST).unlink()
    assert left_off(tmp_path) == f"lab/tree/{welcome}"
    record.write_text('{"da')
    assert left_off(tmp_path) is None
    assert not record.exists()
