"""Drop, keep and an extension for everyone, where they meet merges, teams and Canvas's lateness."""

from datetime import UTC, datetime

import pytest

from hoggfit_grading.course import dates, hand_ins, keeping, roster, scoring
from hoggfit_grading.course.facts import (
    Answer,
    Facts,
    HandIn,
    KnownSender,
    LatePolicy,
    Outline,
    Part,
    Student,
)
from hoggfit_grading.reports.notices import _about_dropped_students


@pytest.fixture
def facts():
    facts = Facts()
    facts.outlines.put(Outline("n", "", "c", (Part("code", "code", "code", 4),)))
    return facts


def hand_in(facts, student, points, **more):
    """Record a made-up notebook that earns these points, with no kernel."""
    facts.students.put(facts.students.get(student) or Student(student))
    sender = facts.senders.put(KnownSender(student, "plain", student))
    name = f"{student} {points}"
    version = hand_ins.version_with(facts, sender, "n", name, "")._replace(checks="c")
    hand_ins.record_run(facts, version, [Answer("", "code", name, "wrong", points / 4)])
    arrived = HandIn(sender.key, "n", name, version.id, facts.next_order(), **more)
    hand_ins.record_hand_in(facts, student, arrived)


def result(facts, student="a"):
    work = scoring.score_one(facts, student, "n")
    return work.score, [flag.text for flag in work.flags]


@pytest.mark.parametrize("dropped", "ab")
def test_a_student_who_was_dropped_under_either_id_stays_so_with_a_warning(facts, dropped):
    for student in "ab":
        hand_in(facts, student, 2)
    roster.set_dropped(facts, facts.students[dropped], True)
    roster.merge(facts, "a", "b")
    assert not scoring.score(facts).students
    assert "b was dropped, but" in next(_about_dropped_students(facts))


def test_a_team_is_not_dropped_with_the_student_who_sent_its_work(facts):
    hand_in(facts, "a", 2)
    roster.set_dropped(facts, facts.students["a"], True)
    facts.students.put(Student("team", team=True))
    roster.merge(facts, "a", "team")
    assert result(facts, "team") == (2, [])


def test_a_better_version_that_a_merge_brings_after_the_choice_is_flagged(facts):
    for student, points in (("a", 1), ("a", 2), ("b", 4)):
        hand_in(facts, student, points)
    keeping.keep(facts, "a", "n", 1)
    roster.merge(facts, "b", "a")
    points, (flag,) = result(facts)
    assert (points, "a new version with 4 automatic points" in flag) == (1, True)


def test_keeping_the_last_version_returns_to_the_usual_rule_after_an_old_download(facts):
    for points in (1, 2, 1):
        hand_in(facts, "a", points)
    keeping.keep(facts, "a", "n", 2)
    assert result(facts) == (2, [])
    hand_in(facts, "a", 3)
    assert result(facts) == (3, [])


def test_an_extension_for_everyone_does_not_hide_late_work_that_has_no_time(facts):
    dates.set_due(facts, "n", datetime(2027, 2, 1, tzinfo=UTC))
    facts.late_policy.put(LatePolicy(10))
    hand_in(facts, "a", 4, late=True)
    dates.extend(facts, "*", "n", 1)
    assert "says that it was late" in "".join(result(facts)[1])
    dates.set_received(facts, "*", "n", datetime(2027, 2, 1, 12))
    assert result(facts) == (4, [])
