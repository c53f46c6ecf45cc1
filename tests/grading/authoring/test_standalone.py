"""Notebooks that work alone, as a student and the grader meet them. See also .ci/try-colab."""

import copy
import random
import re
import zipfile
from contextlib import chdir
from pathlib import Path

import nbformat
import pytest
from nbformat.v4 import new_code_cell

from alone import answered, exported_by_colab, printed, run_all, saved_by_colab, unzipped, verdicts
from grading.authoring import test_own_exercises as own
from hoggfit.workbook.registry import notebook_path
from hoggfit_grading import files
from hoggfit_grading.authoring.demo import solved
from hoggfit_grading.authoring.site import write_notebooks
from hoggfit_grading.authoring.standalone import standalone
from hoggfit_grading.course.folder import Course
from hoggfit_grading.masters import blanks, payload
from hoggfit_grading.masters.cells import checked_part
from support import FIRST, WELCOME, cell, hoggfit, marking, needs, run, save, scores

RMS = "def rms(values):\n    return np.mean(values**2) ** 0.5"
AREA = "def area(a, b):\n    return a * b"


@pytest.fixture(scope="module")
def home(tmp_path_factory):
    """A course with changed points, an exercise with checks, and a notebook with data."""
    with chdir(folder := tmp_path_factory.mktemp("standalone")):
        hoggfit("course create --notebooks 0 1 3")
        own.add_the_example()
        own.add_a_plain_notebook()
        hoggfit("course points mean_y 7")
        hoggfit("course handout --standalone --output alone.zip")
    return folder


@pytest.fixture
def handout(home, monkeypatch):
    monkeypatch.chdir(home)
    return unzipped("alone.zip")


def welcome(handout):
    notebook = answered(handout[WELCOME], solved(WELCOME, {"line_values": ("+ b", "- b")}))
    cell(notebook, "rms").source = RMS
    return notebook


@pytest.mark.slow
def test_it_shows_a_worked_step_though_it_is_not_saved_in_the_kernels_folder(handout, tmp_path):
    notebook = handout[FIRST]
    right = "g1*h1*sigma1**2 + g2*h2*sigma2**2"
    code = f'from hoggfit.workbook import check\ncheck("step_covariance", "{right}")'
    notebook.cells[1:] = [new_code_cell(code)]
    shown = run_all(notebook, tmp_path).cells[1].outputs[-1]
    assert shown.data["text/markdown"].startswith("**The worked step**")


@pytest.mark.slow
def test_it_holds_what_it_needs_and_nothing_private(handout):
    assert list(handout) == [WELCOME, FIRST, "03-outliers", own.OWN]
    for name, notebook in handout.items():
        nbformat.validate(notebook)
        first = notebook.cells[0]
        assert (first.metadata.cellView, first.metadata.jupyter.source_hidden) == ("form", True)
        assert first.source.count("\n") < 15
        carried = payload.unpack(first.source)
        assert "hoggfit/workbook/session.py" in carried
        assert ("hoggfit/workbook/chapters/standard_practice/__init__.py" in carried) == (
            name == FIRST
        )
        everything = b"".join([*carried.values(), blanks.dumps(notebook).encode()])
        private = rf"(?m)^ *\"? *### BEGIN SOLUTION|Rubric|secret 123|{Course(Path('course')).seed}"
        assert not re.search(private.encode(), everything)
        assert not [path for path in carried if re.search("grading|cli/|solutions", path)]
        assert "To hand it in" in notebook.cells[1].source
    prose = "".join(c.source for c in handout[WELCOME].cells if c.cell_type == "markdown")
    assert set(re.findall(r"\]\((\S+)\.ipynb", prose)) == {FIRST, "03-outliers"}
    assert "a number.** *(7 points)*" in prose


@pytest.mark.slow
def test_the_site_offers_the_very_same_files(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    hoggfit("course create --notebooks 0 9 10 11")  # notebook 10, and those that it links to
    hoggfit("course handout --standalone")
    write_notebooks(Path("site"))
    with zipfile.ZipFile("course/handout.zip") as archive:
        name = "10-build-a-model.ipynb"
        assert archive.read(name) == Path("site", name).read_bytes()


@pytest.mark.slow
def test_its_own_copy_wins_and_a_second_run_keeps_the_verdicts(handout, tmp_path):
    notebook = welcome(handout)
    first, rest = notebook.cells[0].source, notebook.cells[1:-1]
    (tmp_path / "other.checks.py").write_text("raise SystemExit")
    other = f"{handout[FIRST].cells[0].source}\nimport hoggfit.workbook"
    before = ["import hoggfit.workbook; installed = hoggfit.__file__", other]
    after = [first, "assert hoggfit.__file__ != installed", notebook.cells[-1].source]
    notebook.cells = [*map(new_code_cell, [*before, first]), *rest, *map(new_code_cell, after)]
    notebook = run_all(notebook, tmp_path)
    assert "Another copy of hoggfit was in use" in printed(notebook.cells[2])
    assert printed(notebook.cells[-3]).startswith("Ready.")
    assert [v.cause for v in verdicts(notebook).values()] == ["intercept_subtracted", "", "", ""]
    assert "3 of 4 checks pass" in printed(notebook.cells[-1])
    assert [path.name for path in tmp_path.iterdir()] == ["other.checks.py"]


@pytest.mark.slow
@pytest.mark.parametrize("already", [None, "5"])
def test_data_are_there_and_overwrite_nothing(handout, tmp_path, already):
    (tmp_path / "mine.txt").write_text("mine")
    if already:
        (tmp_path / "four.txt").write_text(already)
    notebook = handout[own.OWN]
    cell(notebook, "cell-1f3").source = f"{AREA}\nassert open('mine.txt').read() == 'mine'"
    notebook.cells.append(new_code_cell(notebook.cells[0].source.replace('("~', '("~AA')))
    notebook = run_all(notebook, tmp_path)
    assert (tmp_path / "four.txt").read_text() == (already or "4")
    assert ("has another four.txt" in printed(notebook.cells[0])) == bool(already)
    assert re.fullmatch("Set-up stopped.{,200} fresh download.{,30}\n", printed(notebook.cells[-1]))


@pytest.mark.slow
def test_grade_and_gradescope_agree_with_the_ordinary_notebook(handout):
    notebook = welcome(handout)
    ordinary = blanks.read_notebook(notebook_path(Path("course/notebooks"), WELCOME))
    save(Path("in/ordinary/w.ipynb"), answered(ordinary, notebook))
    save(Path("in/alone/w.ipynb"), notebook)
    files.write(Path("in/colab/w.ipynb"), saved_by_colab(notebook))
    files.write(Path("in/script/w.py"), exported_by_colab(notebook))
    forged, first = copy.deepcopy(notebook), notebook.cells[0].source
    carried = payload.unpack(first)
    checks = f"{payload.COURSE}{WELCOME}.checks.py"
    forgery = {checks: b"raise SystemExit", "start.py": b"import os; os._exit(1)"}
    forged.cells[0].source = first.replace(payload.pack(carried), payload.pack(carried | forgery))
    assert forged.cells[0].source != first
    save(Path("in/forged/w.ipynb"), forged)

    hoggfit("grade in")
    expected = {"line_values": 0, "mean_y": 7, "fig_table": 2, "rms": 2}
    assert {part: score for part, (score, _) in scores()["ordinary"].items()} == expected
    assert [scores()[who] for who in ("alone", "colab", "script", "forged")] == [
        scores()["ordinary"]
    ] * 4
    assert not any(needs().values())
    for path in (*Path("course/autograded").rglob("*.ipynb"), *Path("course").rglob("*.html")):
        assert not re.search(r"_unpack_hoggfit|standalone-->|~\w{99}~", path.read_text("utf-8"))
    tests = own.on_gradescope("in/forged")
    assert {part: tests[part]["score"] for part in expected} == expected


@pytest.mark.slow
def test_plain_nbgrader_does_not_run_the_first_cell(handout):
    notebook = welcome(handout)
    notebook.cells[0].source += "\nimport os; os._exit(1)"
    save(notebook_path(Path("course/submitted/plain"), WELCOME), notebook)
    result = run("nbgrader", "autograde", WELCOME, "--student", "plain", cwd="course")
    assert result.returncode == 0, result.stderr
    with marking("plain", WELCOME) as (grades, _):
        assert sum(grade.auto_score for grade in grades.values()) == 11


@pytest.mark.slow
def test_submit_finds_points_checks_and_data_after_a_trip_through_colab(handout, tmp_path, capsys):
    cell(handout[own.OWN], "cell-1f3").source = AREA
    files.write(tmp_path / "areas.ipynb", saved_by_colab(handout[own.OWN]))
    files.write(tmp_path / "w.ipynb", saved_by_colab(welcome(handout)))
    hoggfit("submit", tmp_path)
    shown = " ".join(capsys.readouterr().out.split())
    assert "Automatic points 11 / 13" in shown
    assert "Automatic points 3 / 3" in shown
    assert "WARNING" not in shown


def test_update_leaves_it_alone_as_it_does_any_handout(handout, tmp_path, monkeypatch):
    monkeypatch.setattr("hoggfit_grading.updating.is_other_version", lambda *_: True)
    files.write(path := notebook_path(tmp_path, WELCOME), raw := saved_by_colab(welcome(handout)))
    hoggfit("update", tmp_path)
    assert path.read_bytes() == raw


@pytest.mark.slow
def test_a_borrowed_part_brings_its_chapter_and_large_data_are_refused(handout, tmp_path, capsys):
    borrowing = copy.deepcopy(handout[own.OWN])
    borrowing.cells = [c for c in handout[FIRST].cells if checked_part(c) == "fit_line"]
    carried = payload.unpack(standalone(borrowing, "mine", {}, []).decode())
    assert "hoggfit/workbook/chapters/standard_practice/__init__.py" in carried
    with chdir(tmp_path):
        hoggfit("course create --notebooks 0")
        settings = files.read_json(Path("course/course.json"))
        files.write_json(Path("course/course.json"), settings | {"limits": {"file_mb": 1}})
        files.write(own.solution(WELCOME).with_name("big.bin"), random.Random(0).randbytes(10**6))
        hoggfit("course handout --standalone", code=2)
    assert "Use smaller files" in capsys.readouterr().err
