"""`hoggfit course create --from`."""

import shutil
import tarfile
from pathlib import Path

import pytest

from classes import good
from hoggfit_grading import files
from hoggfit_grading.course import rubrics
from hoggfit_grading.course.facts import LatePolicy
from hoggfit_grading.course.folder import Course
from hoggfit_grading.course.gradebook import opened
from hoggfit_grading.masters import blanks
from hoggfit_grading.masters.cells import grade_id, is_graded
from hoggfit_grading.masters.released_solutions import text_hash
from support import FIRST, ROOT, SECOND, WELCOME, cell, hoggfit, save, totals

pytestmark = pytest.mark.usefixtures("term")
NEW = Path("next")


def contents(folder):
    found = (path for path in Path(folder).rglob("*") if path.is_file())
    return {path.relative_to(folder): path.read_bytes() for path in found}


def facts_of(folder):
    with opened(Course(folder)) as gradebook:
        return gradebook.facts


def points(course, name):
    graded = filter(is_graded, Course(Path(course)).solution(name).cells)
    return {grade_id(found): found.metadata.nbgrader.points for found in graded}


def use_course_of_format(number):
    shutil.rmtree("course")
    with tarfile.open(ROOT / "tests" / "promises" / f"format-{number}.tar.xz") as archive:
        members = [member for member in archive if member.name.startswith("course")]
        archive.extractall(members=members, filter="data")


@pytest.mark.slow
def test_the_material_is_carried_over_and_nothing_of_the_class(capsys):
    save(Path("in/s/a.ipynb"), good())
    hoggfit("grade in --received 2027-02-03")
    for command in ("due 0 2027-02-01", "late 10", "extend s 0 1", "points mean_y 3"):
        hoggfit(f"course {command}")
    hoggfit("course export canvas")
    files.write(Path("course/solutions", FIRST, "data/table.txt"), "1 2")
    save(Path("course/solutions/own/own.ipynb"), Course(Path("course")).solution(FIRST))
    rubric = rubrics.parse("1 point: a cause. 1 point: a cure.", FIRST, "comment_ex2")
    with opened(course := Course(Path("course"))) as gradebook, gradebook.change() as facts:
        rubric = facts.rubrics.put(rubric._replace(shown=True))
        facts.late_policy.put(policy := LatePolicy(10, 15))
        course.settings["limits"] = {"cell_seconds": 45}
        course.save()
    before = contents("course")

    hoggfit("course create --from course --course next")
    assert "1 rubric(s) edited on the marking page; the late policy" in capsys.readouterr().out
    assert contents("course") == before
    assert contents("next/solutions") == contents("course/solutions")
    assert Course(NEW).seed != course.seed
    assert Course(NEW).limits({}).cell_seconds == 45
    assert not {"results", "submitted", "versions"} & {path.name for path in NEW.iterdir()}
    facts = facts_of(NEW)
    filled = {name for name, table in facts.tables().items() if list(table)}
    assert filled == {"outlines", "rubrics", "late_policy"}
    assert (list(facts.rubrics), facts.late_policy.get()) == ([rubric], policy)
    hoggfit("grade in --course next --received 2028-02-03")
    assert totals(NEW) == {"s": 7}


@pytest.mark.slow
def test_notebooks_are_chosen_and_added_and_may_follow_the_core_path(capsys):
    hoggfit("course create --from course --course next --notebooks 1 2 --core")
    assert Course(NEW).notebooks == [FIRST, SECOND]
    said = capsys.readouterr().out
    assert f"Added from this release: {SECOND}." in said
    assert f"Not carried over: {WELCOME}, students" in said
    assert points(NEW, FIRST)["fit_quadratic-check"] == 0
    assert points("course", FIRST)["fit_quadratic-check"] > 0


@pytest.mark.slow
@pytest.mark.parametrize(("number", "release"), [(1, "0.1.0"), (2, "0.2.0")])
def test_an_earlier_releases_course_is_only_read(number, release, capsys):
    use_course_of_format(number)
    path = Path("course/solutions", FIRST, f"{FIRST}.ipynb")
    edited = blanks.read_notebook(path)
    cell(edited, "comment_ex2").source += " Our own words."
    save(path, edited)
    before = contents("course")

    hoggfit("course create --from course --course next --notebooks 0 1")
    assert f"Unedited text of release {release}" in capsys.readouterr().out
    assert contents("next/solutions").items() <= contents("course/solutions").items()
    facts = facts_of(NEW)
    assert facts.late_policy.get().percent_per_day == 10
    assert [rubric.cell for rubric in facts.rubrics] == ["comment_ex2"] * (number == 2)
    assert not [*facts.students, *facts.due_dates, *facts.extensions]

    hoggfit("course create --from course --course current --notebooks 0 1 --current")
    shipped = blanks.read_notebook(ROOT / "solutions" / WELCOME / f"{WELCOME}.ipynb")
    assert text_hash(Course(Path("current")).solution(WELCOME)) == text_hash(shipped)
    assert points("course", WELCOME).items() <= points("current", WELCOME).items()
    assert Course(Path("current")).solution(FIRST) == edited
    assert contents("course") == before


@pytest.mark.slow
def test_a_lost_gradebook_is_reported(capsys):
    Path("course/gradebook.db").unlink()
    hoggfit("course create --from course --course next --notebooks 0")
    assert "were NOT carried over" in capsys.readouterr().out
    assert not Path("course/gradebook.db").exists()


@pytest.mark.parametrize(
    ("flags", "advice"),
    [
        ("--from course", "already a course"),
        ("--from nowhere --course next", "not a course"),
        ("--from course --course course/next", "inside the course"),
        ("--from course --course .", "already holds files"),
        ("--from course --course next --notebooks 77", "no notebook '77'"),
        ("--current --course next", "goes with --from"),
    ],
)
def test_mistakes_get_advice_and_change_nothing(flags, advice, capsys):
    before = contents(".")
    hoggfit(f"course create {flags}", code=2)
    assert advice in capsys.readouterr().err
    assert contents(".") == before
