"""Withdrawing a question, the core path, and notebooks that are faulty, renamed or removed."""

import json
import shutil
import zipfile
from pathlib import Path

import pytest
from nbformat.v4 import new_markdown_cell, new_notebook

from classes import download, exported, good, gradebook, poor
from hoggfit_grading import files
from hoggfit_grading.course import scoring
from hoggfit_grading.course.folder import Course
from hoggfit_grading.course.gradebook import opened
from hoggfit_grading.masters import blanks
from hoggfit_grading.masters.cells import grade_id, is_graded
from hoggfit_grading.masters.optional import optional_cells
from support import (
    FIRST,
    SECOND,
    WELCOME,
    cell,
    hoggfit,
    mark_by_hand,
    marking,
    needs,
    position,
    save,
    scores,
    table,
    totals,
)

pytestmark = pytest.mark.usefixtures("term")


def solution(name):
    return Path("course/solutions", name, f"{name}.ipynb")


def points(name):
    graded = filter(is_graded, blanks.read_notebook(solution(name)).cells)
    return {grade_id(c).removesuffix("-check"): c.metadata.nbgrader.points for c in graded}


def task(name):
    marks = {"grade": True, "solution": True, "locked": False, "task": False, "points": 2}
    marks |= {"grade_id": name, "schema_version": 3}
    return new_markdown_cell("# The model answer", metadata={"nbgrader": marks})


def waiting():
    with opened(Course(Path("course"))) as book:
        works = scoring.score_works(book.facts).values()
        return {part.id for work in works for part in work.parts if part.needs_marker}


@pytest.fixture
def graded(term):
    """Student s has notebooks 00 and 01 right, and t has 1 point of 5 on 00."""
    save(Path("in/s/a.ipynb"), good())
    save(Path("in/s/b.ipynb"), good(FIRST))
    save(Path("in/t/a.ipynb"), poor())
    hoggfit("grade in")


@pytest.mark.parametrize(
    ("outline", "optional"),
    [
        ("## A|a|## B\n\n*Optional: off the core path.*|b|### C|c|## D|d", "bc"),
        ("## A|### B\n*Optional.*|b|### C|c", "b"),
        ("# Title|**Optional**|## A|a|## B\n*Optional:*|b|## C|c", "abc"),
        ("## A\n\n*Optional:*\n```\n# a comment\n```|a", "a"),
        ("## A\n\nText.\n\n*Optional: a remark.*|a|## B\n**Optional reading** first|b", ""),
    ],
)
def test_an_optional_section_runs_to_the_next_heading_of_its_level(outline, optional):
    cells = [task(t) if len(t) == 1 else new_markdown_cell(t) for t in outline.split("|")]
    assert "".join(map(grade_id, optional_cells(cells))) == optional


@pytest.mark.slow
def test_the_core_path_covers_an_existing_course_and_notebooks_added_later(capsys):
    before = points(FIRST)
    hoggfit("course create --core")
    zeroed = [part for part, worth in points(FIRST).items() if worth != before[part]]
    assert "fit_quadratic" in zeroed
    assert points(FIRST)["fit_line"] == before["fit_line"]
    assert f"{FIRST}: now worth 0: {', '.join(zeroed)}." in capsys.readouterr().out
    assert Course(Path("course")).notebooks == [WELCOME, FIRST]

    hoggfit("course points fit_quadratic 3")
    hoggfit("course create --notebooks 2")
    assert "chi2_gradient" in capsys.readouterr().out
    assert (points(SECOND)["chi2_gradient"], points(FIRST)["fit_quadratic"]) == (0, 3)

    cells = [task("a"), new_markdown_cell("## More\n\n*Optional.*"), task("b")]
    save(solution("own"), new_notebook(cells=cells))
    hoggfit("course results")
    assert points("own") == {"a": 2, "b": 0}
    assert "parts of own are now worth 0: b." in capsys.readouterr().err


@pytest.mark.slow
def test_a_part_worth_nothing_does_not_fail_a_students_check(capsys):
    for part in ("line_values", "fig_table"):
        hoggfit("course", "points", part, 0)
    notebook = poor()
    notebook.metadata = blanks.read_notebook(
        Path("course/notebooks", WELCOME, f"{WELCOME}.ipynb")
    ).metadata
    hoggfit("check", save(Path("mine/a.ipynb"), notebook))
    assert "line_values (no points)" in capsys.readouterr().out


@pytest.mark.slow
def test_a_part_worth_nothing_needs_nobody_until_it_has_points_again():
    notebook = good(FIRST)
    cell(notebook, "var_m_ex2").source = "var_m_ex2 = float(open('absent.txt').read())"
    save(Path("in/s/a.ipynb"), notebook)
    hoggfit("grade in")
    before = needs()
    assert waiting() == {"var_m_ex2", "comment_ex2"}
    for part in ("var_m_ex2", "comment_ex2"):
        hoggfit("course", "points", part, 0)
    assert (needs(), waiting()) == ({"s": ""}, set())
    with marking("s", FIRST) as (grades, _):
        assert not any(grade.needs_manual_grade for grade in grades.values())
    for part in ("var_m_ex2", "comment_ex2"):
        hoggfit("course", "points", part, 1)
    assert needs() == before


@pytest.mark.slow
@pytest.mark.usefixtures("graded")
def test_a_notebook_with_no_points_is_not_exported_as_zero(capsys):
    for part in points(WELCOME):
        hoggfit("course", "points", part, 0)
    hoggfit("course export canvas --notebooks 0", code=2)
    hoggfit("course export canvas")
    assert WELCOME not in table("course/results/canvas.csv")[0]
    assert f"no points in {WELCOME}" in capsys.readouterr().err


@pytest.mark.slow
@pytest.mark.usefixtures("graded")
def test_full_marks_for_everyone_outrank_other_marks_and_can_be_taken_back():
    mark_by_hand("s", WELCOME, "line_values-check", 0.5)
    hoggfit("course results")
    before = scores()
    hoggfit("course credit line_values --reason 'The task was unclear.'")
    hoggfit("course credit comment_ex2")
    assert [scores()[s]["line_values"] for s in "st"] == [(2, "correct")] * 2
    assert (scores()["s"]["comment_ex2"], waiting()) == ((2, "correct"), set())
    assert "The task was unclear." in Path("course/results/feedback/t.html").read_text("utf-8")
    for part in ("line_values", "comment_ex2"):
        hoggfit("course", "credit", part, "--undo")
    assert scores() == before
    hoggfit("course credit line_values --undo", code=2)


def written_notebook(*names):
    cells = [new_markdown_cell("# Essays", id="title")]
    for name in names:
        cells += [new_markdown_cell(f"**Task.** Say what you know of {name}.", id=name), task(name)]
    return new_notebook(cells=cells)


@pytest.mark.slow
@pytest.mark.parametrize("keeps_metadata", [True, False])
def test_a_deleted_question_does_not_run_into_its_neighbours_answers(keeps_metadata):
    notebook = written_notebook("first", "second", "third")
    save(solution("essays"), notebook)
    hoggfit("course regenerate")
    own = blanks.read_notebook(Path("course/notebooks/essays/essays.ipynb"))
    cell(own, "first").source = "My thoughts on the first question."
    cell(own, "second").source = "My thoughts on the second question."
    for found in () if keeps_metadata else own.cells:
        found.metadata = {}
    save(Path("in/s/essays.ipynb"), own)
    hoggfit("grade in")
    mark_by_hand("s", "essays", "first", 1.5)
    del notebook.cells[3:5]
    save(solution("essays"), notebook)
    hoggfit("grade in")
    assert scores()["s"] == {"first": (1.5, "marked"), "third": (0, "unattempted")}
    assert not needs()["s"]


@pytest.mark.slow
@pytest.mark.usefixtures("graded")
def test_deleted_cells_leave_the_totals_and_their_marks_return_with_them(capsys):
    mark_by_hand("s", FIRST, "comment_ex2", 1.5, "Say why.")
    mark_by_hand("s", FIRST, "fig_ex2-check", 1)
    hoggfit("course results")
    before, total, original = scores(), totals()["s"], solution(FIRST).read_bytes()
    notebook = blanks.read_notebook(solution(FIRST))
    for first, last in (("comment_ex2",) * 2, ("design_matrix", "design_matrix-check")):
        del notebook.cells[position(notebook, first) - 1 : position(notebook, last) + 1]
    save(solution(FIRST), notebook)
    hoggfit("course export canvas")
    assert f"{FIRST} no longer has design_matrix, comment_ex2" in capsys.readouterr().err
    assert totals()["s"] == total - 2.5
    hoggfit("grade course/submitted")
    assert (totals()["s"], needs()["s"]) == (total - 2.5, "")

    solution(FIRST).write_bytes(original)
    hoggfit("grade course/submitted")
    assert (scores(), needs()["s"]) == (before, "")
    with marking("s", FIRST) as (grades, comments):
        assert grades["comment_ex2"].score == 1.5
        assert comments["comment_ex2"].manual_comment == "Say why."


def with_a_copied_cell(path):
    notebook = blanks.read_notebook(path)
    notebook.cells.append(task("comment_ex2"))
    save(path, notebook)


FAULTS = {
    "truncated": lambda path: path.write_text("{"),
    "one id twice": with_a_copied_cell,
    "faulty checks": lambda path: path.with_suffix(".checks.py").write_text("EXERCISES = ("),
    "misnamed checks": lambda path: path.with_name("checks.py").write_text(""),
}


@pytest.mark.slow
@pytest.mark.usefixtures("graded")
@pytest.mark.parametrize("spoil", FAULTS.values(), ids=FAULTS)
def test_a_fault_in_one_notebook_holds_up_nothing_else(spoil, capsys):
    before = totals()
    shutil.copytree(solution(FIRST).parent, "sound")
    spoil(solution(FIRST))
    spoilt = solution(FIRST).read_bytes()
    for command in ("course export canvas --notebooks 0", "course points mean_y 1", "grade in"):
        hoggfit(command)
        assert f"{FIRST} is graded as it last worked" in capsys.readouterr().err
    assert (totals(), waiting()) == (before, {"comment_ex2"})
    hoggfit("course handout")
    with zipfile.ZipFile("course/handout.zip") as handout:
        assert handout.namelist() == [f"{WELCOME}/{WELCOME}.ipynb"]
    for command in ("handout --notebooks 1", "points fit_line 1", "regenerate"):
        hoggfit(f"course {command}", code=2)
    assert solution(FIRST).read_bytes() == spoilt

    shutil.rmtree(solution(FIRST).parent)
    shutil.copytree("sound", solution(FIRST).parent)
    hoggfit("course handout --notebooks 1")
    assert totals() == before


@pytest.mark.slow
def test_a_new_notebook_with_a_fault_is_left_out(capsys):
    files.write(solution("own"), "{")
    save(Path("in/s/a.ipynb"), good())
    for command in ("grade in", "course points mean_y 1", "course handout"):
        hoggfit(command)
        assert "Until then, own is left out" in capsys.readouterr().err
    assert totals() == {"s": 5}


@pytest.mark.slow
@pytest.mark.usefixtures("graded")
def test_a_removed_or_renamed_notebook_keeps_its_marks(capsys):
    mark_by_hand("t", WELCOME, "line_values-check", 0.5)
    hoggfit("course results")
    before = totals()
    solution(WELCOME).parent.rename("put-away")
    hoggfit("course create --notebooks 1")
    hoggfit("grade course/submitted")
    assert f"There is a copy in backups/solutions/{WELCOME}" in capsys.readouterr().err
    assert totals() == {"s": before["s"] - 5, "t": 0}
    assert "does not use" not in str(needs())

    files.write(solution("week1"), Path("put-away", f"{WELCOME}.ipynb").read_bytes())
    hoggfit("course results")
    assert "It seems to be called week1 now" in capsys.readouterr().err
    solution("week1").parent.rename(solution(WELCOME).parent)
    solution(WELCOME).with_stem("week1").rename(solution(WELCOME))
    hoggfit("course results")
    assert totals() == before


def test_a_second_notebook_in_a_folder_is_reported(capsys):
    save(solution(WELCOME).with_name("part2.ipynb"), new_notebook())
    hoggfit("course handout --notebooks 0")
    warning = capsys.readouterr().err
    assert f"solutions/{WELCOME}/part2.ipynb is neither handed out nor graded" in warning
    assert "move it to solutions/part2/part2.ipynb" in warning


@pytest.mark.slow
@pytest.mark.usefixtures("graded")
@pytest.mark.parametrize("inside", ["course", "course/results/feedback"])
def test_a_command_inside_the_course_finds_it(inside, term, monkeypatch, capsys):
    save(Path("in/u/a.ipynb"), good())
    monkeypatch.chdir(inside)
    hoggfit("grade", term / "in")
    hoggfit("grade course/submitted --course course")
    hoggfit("course points mean_y 2")
    assert totals(term / "course")["u"] == 6
    for command in ("course create --course other", "grade --demo", f"grade '{term}/course'"):
        hoggfit(command, code=2)
    assert "would be inside the course" in capsys.readouterr().err
    assert list(term.rglob("course.json")) == [term / "course/course.json"]


@pytest.mark.slow
def test_the_two_handouts_have_their_own_files():
    hoggfit("course handout --notebooks 0")
    ordinary = Path("course/handout.zip").read_bytes()
    hoggfit("course handout --notebooks 0 --standalone")
    assert Path("course/handout.zip").read_bytes() == ordinary
    with zipfile.ZipFile("course/handout-standalone.zip") as handout:
        assert handout.namelist() == [f"{WELCOME}.ipynb"]


@pytest.mark.slow
def test_canvass_test_student_and_lateness_that_costs_nothing_need_nobody():
    uploads = {"studenttest_900_1_a.ipynb": good(), "as_LATE_101_2_a.ipynb": good()}
    roster = gradebook("c.csv", ("A, S", 101, "", ""), ("Student, Test", 900, "", ""))
    hoggfit("grade", download("w.zip", uploads), "--roster", roster)
    assert (needs(), exported("canvas", roster)) == ({"101": ""}, ["100", ""])
    hoggfit("course late 10")
    assert "says that it was late" in needs()["101"]


@pytest.mark.slow
@pytest.mark.parametrize(
    ("limits", "memory_mb", "remark"),
    [
        ({}, 500, "memory_mb is 500, not 2000"),
        ({"memory_mb": 300}, 300, "minutes, notebook_seconds is 540, not 600."),
        ({"memory_mb": 1500}, 1500, "raise the memory"),
    ],
)
def test_gradescope_keeps_the_courses_limits_and_announces_its_own(
    limits, memory_mb, remark, capsys
):
    path = Path("course/course.json")
    files.write_json(path, files.read_json(path) | {"limits": limits})
    hoggfit("course gradescope --notebooks 0")
    with zipfile.ZipFile("course/gradescope.zip") as bundle:
        assert json.loads(bundle.read("course/settings.json"))["limits"]["memory_mb"] == memory_mb
    assert remark in capsys.readouterr().err


@pytest.mark.slow
def test_extra_credit_typed_on_a_credited_part_leaves_its_hand_mark(graded):
    mark_by_hand("t", WELCOME, "line_values-check", 1)
    hoggfit("course credit line_values")
    with marking("t", WELCOME) as (grades, _):
        grades["line_values-check"].extra_credit = 0.5
    hoggfit("course credit line_values --undo")
    assert totals()["t"] == 2.5


@pytest.mark.slow
def test_no_credit_typed_on_a_part_worth_nothing_is_no_mark_when_its_points_return(graded):
    before, worth = totals(), points(WELCOME)["line_values"]
    hoggfit("course points line_values 0")
    mark_by_hand("s", WELCOME, "line_values-check", 0)
    hoggfit(f"course points line_values {worth}")
    assert totals() == before


@pytest.mark.slow
def test_a_notebook_that_has_never_been_usable_is_refused_by_name(graded):
    files.write(solution("mine"), "not a notebook")
    for command in ("received * mine 2027-02-01T10:00", "keep s mine", "credit x --notebooks mine"):
        hoggfit(f"course {command}", code=2)
    hoggfit("course results")
