"""`hoggfit lab`, `check` and `submit`."""

import zipfile

import pytest

from hoggfit.cli import main
from hoggfit.workbook.lab import copy_notebooks
from hoggfit.workbook.registry import notebook_path
from hoggfit_grading.demo import solved
from support import FIRST, WELCOME, run, save, scores


@pytest.fixture
def workbook(tmp_path, monkeypatch):
    (tmp_path / "mön cours").mkdir()
    monkeypatch.chdir(tmp_path / "mön cours")
    copy_notebooks(folder := tmp_path / "mön cours" / "my-workbook")
    return folder


def test_a_students_files_are_never_overwritten(workbook):
    notebook_path(workbook, FIRST).write_text("mine")
    notebook_path(workbook, WELCOME).unlink()
    assert copy_notebooks(workbook) == [WELCOME]
    assert notebook_path(workbook, FIRST).read_text() == "mine"


def test_check(workbook, capsys):
    path = save(
        notebook_path(workbook, FIRST), solved(FIRST, {"fit_line": ("sigma_y**2", "sigma_y")})
    )
    before = path.read_bytes()
    assert main(["check"]) == 1
    shown = " ".join(capsys.readouterr().out.split())
    assert "Exercise 1 7 / 11 fit_line: The weights look like 1/σ" in shown
    assert "Automatic points 18 / 22" in shown
    assert "Not started: 00, 02, 03" in shown
    assert path.read_bytes() == before
    assert main(["check", str(save(path, solved(FIRST)))]) == main(["check", "01"]) == 0


def test_check_in_a_locale_that_is_not_utf8(workbook):
    path = save(notebook_path(workbook, FIRST), solved(FIRST, {"chi2_line": ("/ sigma_y", "")}))
    plain = {"LC_ALL": "C", "PYTHONCOERCECLOCALE": "0", "PYTHONUTF8": "0"}
    result = run("hoggfit", "check", path, cwd=workbook, **plain)
    assert (result.returncode, result.stderr) == (1, "")
    assert "20 / 22" in result.stdout
    graded = run("hoggfit", "grade", "--demo", cwd=workbook, **plain)
    assert graded.returncode == 0, graded.stderr
    assert scores(workbook / "demo-course")["synthetic-4-damaged"]["fit_line"] == (4, "correct")


def test_what_is_submitted_can_be_graded(workbook):
    edit = {"mean_y": ("mean_y = ...", "from helpers import nothing")}
    save(notebook_path(workbook, WELCOME), solved(WELCOME, edit))
    (workbook / WELCOME / "helpers.py").write_text("nothing = 0")
    for _ in range(2):
        assert main(["submit", "--name", "s1"]) == 0
    with zipfile.ZipFile("s1-2.zip") as archive:
        assert sorted(archive.namelist()) == [f"{WELCOME}/{WELCOME}.ipynb", f"{WELCOME}/helpers.py"]
    assert main(["grade", "s1.zip"]) == 0
    assert sum(score for score, _ in scores(workbook.parent / "course")["s1"].values()) == 5


@pytest.mark.parametrize(
    ("arguments", "advice"),
    [
        (["check", "nowhere"], "hoggfit lab"),
        (["submit"], "any answers yet"),
        (["build"], "checkout"),
    ],
)
def test_mistakes_get_advice(workbook, capsys, arguments, advice):
    assert main(arguments) == 2
    assert advice in capsys.readouterr().err
