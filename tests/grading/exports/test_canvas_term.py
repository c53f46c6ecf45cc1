"""What an instructor who uses Canvas is told, over several weeks."""

from pathlib import Path
from zipfile import ZipFile

import pytest

from classes import download, exported, good, gradebook, poor
from support import FIRST, WELCOME, hoggfit, needs, totals

pytestmark = [pytest.mark.slow, pytest.mark.usefixtures("term")]


@pytest.fixture
def said(capsys):
    """Return a function that runs a command, and returns all that it printed."""

    def run(*words):
        capsys.readouterr()
        hoggfit(*words)
        return "".join(capsys.readouterr())

    return run


def two_weeks():
    """Grade a notebook a week, and return the template."""
    week = {"one_11_901_a.ipynb": good(), "two_12_902_a.ipynb": poor()}
    hoggfit("grade", download("1.zip", week), "--notebooks", "0")
    hoggfit("grade", download("2.zip", {"one_11_911_b.ipynb": good(FIRST)}), "--notebooks", "1")
    return gradebook("g.csv", ("One, Syn", 11, "a", ""), ("Two, Syn", 12, "b", ""))


def test_an_earlier_week_is_out_of_date_until_it_is_exported_again(said):
    template = two_weeks()
    exported("canvas", template, "--notebooks", "0")
    exported("canvas", template, "--notebooks", "1")
    assert "again" not in said("course drop 12")
    hoggfit("course drop 12 --undo")
    assert "again, with `--notebooks 00`" in said("course credit line_values")
    exported("canvas", template, "--notebooks", "1")
    assert "again, with `--notebooks 00`" in said("course drop 12")
    exported("canvas", template, "--notebooks", "0")
    assert "again" not in said("course results")
    assert "again, with `--notebooks 00`" in said("course drop 12 --undo")


def test_a_mistyped_column_and_forgotten_notebooks_are_pointed_out(said):
    command = f"course export canvas --template {two_weeks()} --column Week1"
    printed = said(command)
    assert "such as 'Week 1'" in printed
    assert "the sum of 2 notebooks" in printed
    assert "the sum of" not in said(f"{command} --notebooks 0 1")
    with ZipFile("course/results/canvas-feedback.zip") as feedback:
        page = feedback.read("two-feedback_12_902_feedback.ipynb").decode()
    assert f"Nothing of yours has been graded for {FIRST}" in page


def test_only_work_that_canvas_marks_late_needs_a_time(said):
    hoggfit("course due 0 1 2027-02-01T17:00")
    hoggfit("course late 10")
    week = {"one_11_901_a.ipynb": good(signed="a"), "two_LATE_12_902_a.ipynb": good()}
    assert "no penalty" not in said("grade", download("1.zip", week))
    hoggfit("course extend * 0 1 1")
    assert "says that it was late" in needs()["12"]
    assert f"{WELCOME}: Canvas marks 12 as late" in said("course extend 12 0 1")
    printed = said("course received 12 0 2027-02-04T12:00")
    assert "2 day(s) late, which costs 1 point(s)" in printed
    assert "no penalty" not in printed
    assert totals() == {"11": 5, "12": 4}


def test_feedback_says_that_a_version_was_chosen_and_once_that_a_notebook_is_missing(said):
    for name, work in (("one_11_901_a.ipynb", poor()), ("one_LATE_11_902_a.ipynb", good())):
        week = {name: work, "two_12_800_b.ipynb": good(FIRST), "six_16_801_b.ipynb": good(FIRST)}
        hoggfit("grade", download(f"{name}.zip", week), "--notebooks", "0", "1")
    assert "2. 5 automatic points, marked late" in said("course keep 11 0 1")
    page = Path("course/results/feedback/11.html").read_text("utf-8")
    assert "the instructor chose this version" in page
    assert page.count(FIRST) == 1
