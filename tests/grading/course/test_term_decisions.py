"""Dropping a student, grace minutes, an extension for everyone, and keeping an earlier version."""

import sqlite3
from contextlib import closing
from pathlib import Path

import pytest

from classes import download, exported, good, gradebook, participant, poor, worksheet
from hoggfit_grading import files
from support import WELCOME, hoggfit, mark_by_hand, needs, save, scores, totals

pytestmark = pytest.mark.slow


@pytest.fixture(autouse=True)
def _due(term):
    hoggfit("course due 0 2027-02-01T17:00")
    hoggfit("course late 10")


def hand_in(folder, student, notebook, time):
    save(Path(folder, student, "a.ipynb"), notebook)
    files.write(Path(folder, student, "timestamp.txt"), f"2027-02-{time}:00 UTC")


def test_a_dropped_student_is_in_no_result_and_comes_back_whole(capsys):
    week = {"one_11_901_a.ipynb": good(signed="a"), "two_12_902_a.ipynb": poor()}
    hoggfit("grade", download("w.zip", week))
    mark_by_hand("12", WELCOME, "line_values-check", 1.5, "A comment.")
    hoggfit("course results")
    before = scores()
    hoggfit("course remove 12", code=2)
    assert "course drop" in capsys.readouterr().err

    hoggfit("course drop 12")
    template = gradebook("g.csv", ("One, Syn", 11, "a", ""), ("Two, Syn", 12, "b", ""))
    hoggfit("grade w.zip --roster g.csv")  # neither the roster nor the download brings them back
    assert exported("canvas", template) == ["100", ""]
    assert "since you dropped 12" in capsys.readouterr().err
    assert list(totals()) == list(scores()) == ["11"]
    assert [page.stem for page in Path("course/results/feedback").iterdir()] == ["11"]
    assert "Syn Two" not in Path("course/results/report.html").read_text("utf-8")
    hoggfit("course appeal line_values")
    assert "0 wrong answer(s)" in capsys.readouterr().out

    hoggfit("course drop b --undo")
    assert scores() == before
    assert "A comment." in Path("course/results/feedback/12.html").read_text("utf-8")
    assert Path("course/submitted/12", WELCOME, f"{WELCOME}.ipynb").exists()


def test_new_work_from_a_dropped_student_is_mentioned_and_kept(capsys):
    hand_in("in", "s", poor(), "01 10:00")
    hoggfit("grade in")
    hoggfit("course drop s")
    hand_in("again", "s", good(), "01 11:00")
    hoggfit("grade again")
    assert "s was dropped, but has handed in new work" in capsys.readouterr().err
    assert totals() == {}
    hoggfit("course drop s --undo")
    assert totals() == {"s": 5}


def test_dropping_an_unknown_student_drops_nobody():
    hand_in("in", "s", good(), "01 10:00")
    hoggfit("grade in")
    hoggfit("course drop s nobody", code=2)
    hoggfit("course results")
    assert totals() == {"s": 5}


def test_grace_moves_every_deadline():
    times = {"a": "01 17:02", "b": "01 17:15", "c": "01 17:16", "d": "02 17:10", "e": "03 17:10"}
    for student, time in times.items():
        hand_in("in", student, good(), time)
    hoggfit("grade in")
    hoggfit("course extend e 0 2")
    hoggfit("course late 10 --grace 15")
    assert totals() == {"a": 5, "b": 5, "c": 4.5, "d": 4.5, "e": 5}
    hoggfit("course late 20")  # the grace stays
    assert totals() == {"a": 5, "b": 5, "c": 4, "d": 4, "e": 5}
    hoggfit("course late 20 --grace 0")
    assert totals() == {"a": 4, "b": 4, "c": 4, "d": 3, "e": 4}
    for bad in ("-1", "nan", "inf"):
        hoggfit(f"course late 20 --grace={bad}", code=2)


def test_work_that_moodle_calls_late_is_not_flagged_within_the_grace():
    row = participant(1, "S A", time="2027-02-01 17:02", status="Submitted - 2 mins late")
    hoggfit("course late 10 --grace 5")
    week = download("w.zip", {"S A_1_assignsubmission_file/a.ipynb": good()})
    hoggfit("grade", week, "--roster", worksheet("w.csv", row))
    assert (totals(), needs()) == ({"1": 5}, {"1": ""})


def test_an_extension_for_everyone_covers_later_work_and_leaves_longer_ones(capsys):
    hoggfit("course extend * 0 2")
    hoggfit("course extend short 0 1")
    hoggfit("course extend long 0 3")
    for student in ("none", "short", "long"):
        hand_in("in", student, good(), "04 12:00")
    capsys.readouterr()
    hoggfit("grade in")
    assert totals() == {"none": 4.5, "short": 4.5, "long": 5}
    assert "matches nobody" not in capsys.readouterr().err
    hoggfit("course extend * 0 0")
    assert totals() == {"none": 3.5, "short": 4, "long": 5}


def test_keeping_one_students_earlier_version_leaves_the_others(capsys):
    for student in "ab":
        hand_in("first", student, poor(student), "01 10:00")
        hand_in("second", student, good(signed=student), "02 10:00")
    hoggfit("grade first")
    hoggfit("grade second")
    hoggfit("course keep a 0")
    assert "2. 5 automatic points, 2027-02-02 10:00:00 UTC" in capsys.readouterr().out
    assert totals() == {"a": 4.5, "b": 4.5}

    hoggfit("course keep a 0 1")
    for again in ("course results", "grade second", "grade course/submitted"):
        hoggfit(again)
        assert (totals(), needs()["a"]) == ({"a": 1, "b": 4.5}, "")

    hand_in("third", "a", good(signed="saved again"), "08 10:00")
    hoggfit("grade third")
    assert (totals()["a"], needs()["a"]) == (1, "")
    hoggfit("course keep a 0 4", code=2)
    hoggfit("course keep a 1 1", code=2)
    hoggfit("course keep a 0 3")
    assert totals()["a"] == 4.5


def test_a_better_version_that_comes_after_the_choice_is_flagged():
    hand_in("first", "a", poor("1"), "01 10:00")
    hand_in("second", "a", poor("2"), "01 11:00")
    hand_in("third", "a", good(), "01 12:00")
    for command in ("grade first", "grade second", "course keep a 0 1", "grade third"):
        hoggfit(command)
    assert totals() == {"a": 1}
    assert "a new version with 5 automatic points" in needs()["a"]


def test_a_gradebook_that_lacks_a_table_or_a_column_gains_it():
    with closing(sqlite3.connect("course/gradebook.db")) as database:
        database.execute("DROP TABLE hoggfit_kept_versions")
        database.execute("ALTER TABLE hoggfit_late_policy DROP COLUMN grace_minutes")
    hand_in("in", "s", good(), "01 17:02")
    hoggfit("grade in")
    assert totals() == {"s": 4.5}
