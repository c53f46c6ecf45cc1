"""Random terms give the marks of a short independent model, in whatever order commands come.

Hypothesis draws a term's commands, and the marks are compared after each. Then the same commands
are given again in several shuffled orders. No kernel runs: the verdicts are made up.

For more terms, set HOGGFIT_EXAMPLES (200 by default), and run this with `-s`. A last test puts in
known faults, five of them from release 0.2.0, and sees that each is found. Those that take longest
to find are tried only when HOGGFIT_EXAMPLES is set.
"""

import copy
import math
import os
import random
import sqlite3
from contextlib import closing, suppress
from dataclasses import dataclass
from datetime import UTC, datetime, timedelta
from pathlib import Path

import pytest
from hypothesis import HealthCheck, Phase, seed, settings
from hypothesis import strategies as st
from hypothesis.stateful import RuleBasedStateMachine, initialize, rule, run_state_machine_as_test

from hoggfit._errors import InputError
from hoggfit_grading.course import (
    appeals,
    class_lists,
    dates,
    enrolment,
    hand_ins,
    hand_marks,
    identity,
    keeping,
    roster,
    scoring,
)
from hoggfit_grading.course.facts import (
    Answer,
    Facts,
    HandIn,
    KnownSender,
    LatePolicy,
    Outline,
    Part,
    Rubric,
    RubricItem,
    Upload,
)
from hoggfit_grading.course.store import Store
from hoggfit_grading.course.work import Work
from hoggfit_grading.course.wrong_answers import WrongAnswers
from hoggfit_grading.intake.class_list import ClassList, Row
from hoggfit_grading.reports.notices import record_export

EXAMPLES = int(os.environ.get("HOGGFIT_EXAMPLES", "200"))
SHUFFLES = 9
ON_REQUEST = pytest.mark.skipif("HOGGFIT_EXAMPLES" not in os.environ, reason="set HOGGFIT_EXAMPLES")
# "1" and "2" hand in through Moodle. "x" is a folder, which may turn out to be the work of "1".
WHO = ["1", "2", "x"]
# The first answer to each automatic part is right. The others to `code` are two slips of one kind.
ANSWERS = {
    "value": ["10", "20", "30"],
    "code": ["right", "slip", "other slip"],
    "essay": ["a", "b"],
}
NOTEBOOK = "n"


@dataclass(eq=False)
class Handed:
    who: str
    answers: dict
    day: float | None
    graded: int
    typed_day: float | None = None
    chosen: int = 0


class Model:
    """The rules as the manual states them. Times are in days, and marks in shares."""

    def __init__(self):
        self.clock, self.due_day, self.percent, self.item_share = 0, None, 0, 0.5
        self.worth, self.right = dict.fromkeys(ANSWERS, 2), "10"
        self.handed, self.marks, self.appeals, self.exports, self.extensions = [], [], [], [], []
        self.until, self.known, self.has_roster, self.merged = {}, set(), False, False
        self.grace_minutes, self.everyones_days, self.dropped, self.kept = 0, 0, set(), []

    def owner(self, who):
        return "1" if who == "x" and self.merged else who

    def auto(self, version, part):
        answer = version.answers[part]
        if part == "essay" or answer in (self.right, "right"):
            return float(part != "essay")
        me = self.owner(version.who)
        covering = (
            share
            for p, share, accepted, ticked in reversed(self.appeals)
            if (p, accepted) == (part, answer) and (not ticked or self.is_with(ticked, me))
        )
        return next(covering, 0)

    def is_with(self, version, student):
        return version in self.handed and self.owner(version.who) == student

    def share(self, version, part, or_older_mark=False):
        me, answer = self.owner(version.who), version.answers[part]
        marks = [m for m in self.marks if (self.owner(m[0]), m[1]) == (me, part)]
        same = [m for m in marks if m[2] == (answer, answer == self.right)]
        if marks := same or (marks if or_older_mark else []):
            return self.item_share if marks[-1][3] == "tick" else marks[-1][3]
        return self.auto(version, part)

    def gains(self, new, old):
        return any(
            self.share(new, part) > self.share(old, part)
            or (part == "essay" and new.answers[part] != old.answers[part])
            for part in ANSWERS
            if self.worth[part]
        )

    def versions(self, student):
        """A student's versions, in the order in which they came."""
        versions = [v for v in self.handed if self.owner(v.who) == student]
        if all(v.day is not None for v in versions):
            versions.sort(key=lambda v: v.day)
        return versions

    def keep(self, student, version):
        """Choose a version, and return whether it counts. The last brings back the usual rule."""
        self.kept = [v for v in self.kept if not self.is_with(v, student)]
        if version is not self.versions(student)[-1]:
            self.kept.append(version)
        elif self.counted(student)[0] is not version:
            version.chosen = self.clock
        return self.counted(student)[0] is version

    def counted(self, student):
        """(the version that counts, its day, a version that waits for a person)."""
        if not (versions := self.versions(student)):
            return None, None, None
        back = max(versions, key=lambda v: v.chosen)
        if kept := [v for v in self.kept if v in versions]:
            versions = versions[: versions.index(kept[-1]) + 1]
        elif all(v.graded < back.chosen for v in versions):
            versions = versions[: versions.index(back) + 1]
        newest = versions[-1]
        while True:
            as_good = [v for v in versions if not self.gains(versions[-1], v)]
            if typed := [v for v in as_good if v.typed_day is not None]:
                day = typed[-1].typed_day
            elif as_good[0].day is not None:
                day = min(v.day for v in as_good if v.day is not None)
            else:
                day, worse = None, versions[: versions.index(as_good[0])]
                since = min((v.graded for v in worse), default=math.inf)
                if any(since < export < as_good[0].graded for export in self.exports):
                    versions = worse
                    continue
            return versions[-1], day, newest if newest is not versions[-1] else None

    def total(self, student):
        version, day, _ = self.counted(student)
        if not version or student in map(self.owner, self.dropped):
            return None
        earned = sum(self.share(version, p, or_older_mark=True) * self.worth[p] for p in ANSWERS)
        if day is None or self.due_day is None:
            return earned
        ids = {w for w in WHO if self.owner(w) == student} | (
            {f"sis-{student}"} if self.has_roster else set()
        )
        extra = [days for who, days in self.extensions if who in ids]
        deadline = (
            self.due_day + extra[-1]
            if extra
            else max(self.due_day, self.lms_extension(student, day))
        )
        deadline = max(deadline, self.due_day + self.everyones_days) + self.grace_minutes / 1440
        return earned * max(0, 1 - self.percent / 100 * max(0, math.ceil(day - deadline)))

    def lms_extension(self, student, day):
        """Moodle's extension is for what came through Moodle."""
        dating = (
            v for v in self.handed if self.owner(v.who) == student and day in (v.day, v.typed_day)
        )
        return self.until.get(next(dating).who, 0)


def at(day):
    return datetime(2027, 2, 1) + timedelta(days=day)


def as_text(day):
    return "" if day is None else f"{at(day):%Y-%m-%d %H:%M}Z"


class Term:
    """A course's facts and the model. Each command is given to both."""

    count = 0

    def __init__(self):
        Term.count += 1
        self.facts, self.model, self.hand_ins = Facts(), Model(), {}
        self.points("value", 2)
        self.rubric(0.5)

    def give(self, command, *arguments):
        self.model.clock += 1
        getattr(self, command)(*arguments)

    def compare(self, facts=None):
        found = {s.id: s.score_on([NOTEBOOK]) for s in scoring.score(facts or self.facts).students}
        for student in WHO:
            expected = self.model.total(student)
            if expected is None or found.get(student) is None:
                assert found.get(student) == expected
            else:
                assert abs(found[student] - expected) < 0.006  # a penalty is rounded to 0.01

    def _read_worksheet(self, who, keys, scope, day=None, until=None):
        row = Row([], "Synthetic", who, keys, "", who, as_text(day), False, as_text(until))
        sheet = ClassList(Path(), "moodle", [], ",", rows=[row])
        class_lists.apply_to_work(self.facts, sheet, enrolment.enrol(self.facts, sheet), scope)
        self.model.known.add(who)

    def _run(self, version, answers):
        value, code, right = answers["value"], answers["code"], self.model.right
        verdicts = [
            Answer(
                "",
                "value",
                value,
                *(("correct", 1) if value == right else ("wrong", 0)),
                given=value,
            ),
            Answer(
                "",
                "code",
                code,
                *(("correct", 1) if code == "right" else ("wrong", 0, code, "power")),
            ),
            Answer("", "essay", answers["essay"]),
        ]
        hand_ins.record_run(self.facts, version._replace(checks="checks"), verdicts)

    def grade(self, who, answers, day):
        facts, model = self.facts, self.model
        day = None if day is None else day + model.clock / 96  # no two times are the same
        named = (
            KnownSender("", "plain", who)
            if who == "x"
            else KnownSender("", "moodle", who, f"Synthetic {who}")
        )
        sender = identity.identify(facts, identity.Directory.of(facts), named)
        name, order = f"download {model.clock}", facts.next_order()
        version = hand_ins.version_with(facts, sender, NOTEBOOK, name, "no files")
        self._run(version, answers)
        received = at(day) if who == "x" and day is not None else None
        hand_in = HandIn(sender.key, NOTEBOOK, name, version.id, order, name, True, received)
        hand_ins.record_hand_in(facts, sender.student, hand_in)
        if who != "x":
            facts.uploads.put(Upload(sender.key, name, order))
            if day is not None:
                self._read_worksheet(who, {}, class_lists.Scope((), True, {sender.key: name}), day)
        model.known.add(who)
        model.handed.append(handed := Handed(who, answers, day, model.clock))
        self.hand_ins[handed] = hand_in

    def grade_again(self, number):
        model = self.model
        if model.handed:
            old = model.handed[number % len(model.handed)]
            again = self.hand_ins[old]._replace(order=self.facts.next_order())
            hand_ins.record_hand_in(self.facts, model.owner(old.who), again)
            theirs = [v for v in model.handed if model.is_with(v, model.owner(old.who))]
            if max(theirs, key=lambda v: max(v.graded, v.chosen)) is not old:
                old.chosen = model.clock

    def regrade(self, right):
        self.model.right = right
        for handed in self.model.handed:
            self._run(self.facts.versions[self.hand_ins[handed].version], handed.answers)

    def roster(self):
        for who in "12":
            self._read_worksheet(who, {"sis": f"sis-{who}"}, class_lists.Scope())
        self.model.has_roster = True

    def lms_extension(self, who, until):
        self._read_worksheet(who, {}, class_lists.Scope(), until=until)
        self.model.until[who] = max(until, self.model.until.get(who, 0))

    def merge(self):
        if {"x", "1"} <= self.model.known:
            enrolment.merge_by_hand(self.facts, *(roster.require(self.facts, w) for w in "x1"))
            self.model.merged = True

    def remove(self):
        model = self.model
        if "x" in model.known and not model.merged:
            with suppress(InputError):
                roster.remove(self.facts, [roster.require(self.facts, "x")])
            if not any(mark[0] == "x" for mark in model.marks):
                model.handed = [v for v in model.handed if v.who != "x"]
                model.known.remove("x")
                model.dropped.discard("x")

    def drop(self, who, dropped):
        model = self.model
        if who in model.known:
            roster.set_dropped(self.facts, roster.require(self.facts, who), dropped)
            model.dropped = {w for w in model.dropped if model.owner(w) != model.owner(who)}
            model.dropped |= {who} if dropped else set()

    def keep(self, who, number):
        model, student = self.model, self.model.owner(who)
        if not (versions := model.versions(student)):
            return
        version = versions[number % len(versions)]
        choice = student, NOTEBOOK, versions.index(version) + 1
        before = model.kept, version.chosen
        if model.keep(student, version):
            keeping.keep(self.facts, *choice)
        else:  # it waits for its time. A real command's changes would be rolled back.
            model.kept, version.chosen = before
            with pytest.raises(InputError):
                keeping.keep(copy.deepcopy(self.facts), *choice)

    def due(self, day):
        dates.set_due(self.facts, NOTEBOOK, at(day).replace(tzinfo=UTC))
        self.model.due_day = day

    def late(self, percent, grace_minutes):
        self.facts.late_policy.put(LatePolicy(percent, grace_minutes))
        self.model.percent, self.model.grace_minutes = percent, grace_minutes

    def extend(self, who, days):
        dates.extend(self.facts, who, NOTEBOOK, days)
        self.model.extensions.append((who, days))

    def extend_everyone(self, days):
        dates.extend(self.facts, "*", NOTEBOOK, days)
        self.model.everyones_days = days

    def received(self, who, day):
        version, _, waiting = self.model.counted(self.model.owner(who))
        if version:
            day += self.model.clock / 96
            dates.set_received(self.facts, who, NOTEBOOK, at(day))
            (waiting or version).typed_day = day

    def points(self, part, points):
        self.model.worth[part] = points
        parts = tuple(Part(cell, cell, cell, worth) for cell, worth in self.model.worth.items())
        self.facts.outlines.put(Outline(NOTEBOOK, "", "checks", parts))

    def rubric(self, share):
        self.facts.rubrics.put(Rubric(NOTEBOOK, "essay", (RubricItem(1, "An item.", share),)))
        self.model.item_share = share

    def mark(self, who, part, share):
        model, student = self.model, self.model.owner(who)
        version = model.counted(student)[0]
        if not version or not model.worth[part] or (share == "tick" and part != "essay"):
            return
        points = None if share in (None, "tick") else share * model.worth[part]
        ticks = [1] if share == "tick" else None
        hand_marks.set_mark(self.facts, student, NOTEBOOK, part, points, ticks=ticks)
        if share is None:
            model.marks = [m for m in model.marks if (model.owner(m[0]), m[1]) != (student, part)]
        else:
            answer = version.answers[part]
            model.marks.append((student, part, (answer, answer == model.right), share))

    def accept(self, value, share):
        if worth := self.model.worth["value"]:
            WrongAnswers(self.facts, NOTEBOOK, "value").accept(value, share * worth, "", 1)
            self.model.appeals.append(("value", share, value, None))

    def tick(self, who, share):
        version = self.model.counted(self.model.owner(who))[0]
        if self.model.total(self.model.owner(who)) is None:
            return  # a dropped student's answer is not listed
        if version.answers["code"] != "right" and (worth := self.model.worth["code"]):
            ticked = [self.hand_ins[version].version]
            WrongAnswers(self.facts, NOTEBOOK, "code").credit_group(
                "power", share * worth, "", ticked
            )
            self.model.appeals.append(("code", share, version.answers["code"], version))

    def undo(self):
        if self.model.appeals:
            wrong = WrongAnswers(self.facts, NOTEBOOK, self.model.appeals.pop()[0])
            wrong.undo(wrong.appeals[-1].number)

    def export(self):
        record_export(self.facts, "grades.csv", [], [NOTEBOOK])
        self.model.exports.append(self.model.clock)

    def dismiss(self):
        flags = (flag for s in scoring.score(self.facts).students for flag in s.flags)
        hand_marks.set_dismissed(self.facts, [flag.key for flag in flags], True)


def every(command, *choices):
    """Every way to give a command. One draw from a list costs Hypothesis less than several."""
    commands = [(command,)]
    for options in choices:
        commands = [(*start, option) for start in commands for option in options]
    return commands


ALL_ANSWERS = [dict(zip(ANSWERS, found[1:], strict=True)) for found in every("", *ANSWERS.values())]
GRADE = every("grade", WHO, ALL_ANSWERS, [None, 1, 4, 7])
# Hand-ins come a multiple of 15 minutes after a whole day, so this grace forgives only some.
DUE, LATE = every("due", [2, 5]), every("late", [10, 40], [0, 100])
COMMANDS = {
    "grade": GRADE,
    "resubmit": [command for command in GRADE if command[1] == "1" and command[2]["essay"] == "a"],
    "grade_again": [*every("grade_again", range(4)), *every("regrade", ["10", "20"])],
    "roster": [("roster",)],
    "people": [("merge",), ("merge",), ("remove",)],
    "drop": every("drop", WHO, [True, True, False]),
    "keep": every("keep", "11x2", range(3)),
    "policy": [*DUE, *DUE, *LATE, *every("extend_everyone", [0, 1, 3])],
    "extend": every("extend", [*WHO, "sis-1", "sis-1", "sis-2"], [0, 3, 3]),
    "lms_extension": every("lms_extension", "112", [4, 6]),
    "received": every("received", WHO, [1, 6]),
    "material": [*every("points", ANSWERS, [0, 3]), *every("rubric", [0.25, 1])],
    "mark": every("mark", WHO, ANSWERS, [None, 0, 0.5, 1, "tick"]),
    "appeal": [*every("accept", ["20", "30"], [0.5, 1]), *every("tick", WHO, [0.5, 1]), ("undo",)],
    "results": [("export",), ("export",), ("dismiss",)],
}
# With every kind of command in every term, those that must meet to show a fault seldom would.
THEMES = [
    list(COMMANDS),
    ["grade", "policy", "extend", "lms_extension", "received", "roster"],
    ["resubmit", "grade_again", "keep", "received", "results", "mark"],
    ["grade", "resubmit", "appeal", "appeal", "material", "mark"],
    ["grade", "grade", "people", "drop", "keep", "extend", "roster"],
]


class Terms(RuleBasedStateMachine):
    def __init__(self):
        super().__init__()
        self.term, self.commands = Term(), []

    def give(self, command):
        self.commands.append(command)
        self.term.give(*command)
        self.term.compare()

    @initialize(
        theme=st.sampled_from(THEMES),
        due=st.sampled_from(DUE),
        late=st.sampled_from(LATE),
        work=st.sampled_from(COMMANDS["resubmit"]),
    )
    def start(self, theme, due, late, work):
        self.theme = theme
        for command in (due, late, work):
            self.give(command)

    @rule(data=st.data())
    def any_command(self, data):
        kind = data.draw(st.sampled_from(self.theme))
        self.give(data.draw(st.sampled_from(COMMANDS[kind])))

    def teardown(self):
        rng = random.Random(len(self.commands))
        for _ in range(SHUFFLES):
            term = Term()
            for command in rng.sample(self.commands, len(self.commands)):
                term.give(*command)
            term.compare()


def run_terms(examples, phases):
    chosen = settings(
        max_examples=examples,
        stateful_step_count=14,
        phases=phases,
        deadline=None,
        database=None,
        report_multiple_bugs=False,
        suppress_health_check=list(HealthCheck),
    )
    run_state_machine_as_test(seed(0)(Terms), settings=chosen)


def test_the_marks_are_the_models():
    before = Term.count
    # Shrinking a failure takes minutes, so it is left to a run that was asked for.
    run_terms(EXAMPLES, tuple(Phase) if "HOGGFIT_EXAMPLES" in os.environ else [Phase.generate])
    print(f"\n{Term.count - before} terms")


@pytest.mark.parametrize("number", range(5))
def test_a_term_comes_back_from_the_store_as_it_went_in(number):
    rng, term = random.Random(number), Term()
    with closing(sqlite3.connect(":memory:", isolation_level=None)) as database:
        term.facts = Facts()
        store = Store(term.facts)
        commands = [rng.choice(rng.choice(list(COMMANDS.values()))) for _ in range(60)]
        for command in [("points", "value", 2), ("rubric", 0.5), *commands]:
            with store.transaction(database):
                term.give(*command)
        with pytest.raises(KeyboardInterrupt), store.transaction(database) as facts:  # noqa: PT012
            facts.hand_ins.remove(*facts.hand_ins)
            raise KeyboardInterrupt
        for reader in (store, Store(Facts())):
            with reader.transaction(database) as facts:
                term.compare(facts)
    for name, table in facts.tables().items():
        assert list(table) == list(term.facts.tables()[name])


def appeals_gain_nothing(patch):
    patch.setattr(Work, "_share", _share_without_appeals)


def _share_without_appeals(work, version, part, share=Work._share):
    if work.marks_for(version, part.cell):
        return share(work, version, part)
    return work.answer(version, part.cell).credit


def an_lms_extension_moves_with_the_due_date(patch, set_due=dates.set_due):
    def moving(facts, notebook, time):
        old = facts.due_dates.get(notebook)
        set_due(facts, notebook, time)
        for row in (row for row in facts.worksheet_rows if old and row.extended_until):
            moved = row.extended_until + (facts.due_dates[notebook].time - old.time)
            facts.worksheet_rows.put(row._replace(extended_until=moved))

    patch.setattr(dates, "set_due", moving)


def an_extension_before_the_roster_is_lost(patch):
    def by_own_id(facts):
        return {extension[:2]: extension.days for extension in facts.extensions}

    patch.setattr(scoring, "extensions", by_own_id)


def an_undated_gain_counts_at_once(patch):
    patch.setattr(Work, "_must_wait", lambda *_: False)


def an_appeal_covers_every_slip_of_its_kind(patch):
    patch.setattr(appeals, "is_diagnosed", lambda answer: answer.cause == "power")


def grace_is_ignored(patch):
    patch.setattr(scoring, "timedelta", lambda minutes=0, seconds=0: timedelta(seconds=seconds))


def the_extension_for_everyone_is_ignored(patch):
    patch.setattr(scoring, "EVERYONE", "nobody")


def a_merge_undoes_a_drop(patch):
    patch.setattr(roster, "_dropped_when_merged", lambda *_: 0)


def a_kept_version_holds_only_until_the_next(patch, history=Work._history):
    def until_the_next(work):
        is_outdated = work.kept and len(work.arrivals) > len(work.kept.among)
        return work.arrivals if is_outdated else history(work)

    patch.setattr(Work, "_history", until_the_next)


@pytest.mark.slow
@pytest.mark.parametrize(
    "fault",
    [
        pytest.param(appeals_gain_nothing, marks=ON_REQUEST),
        an_lms_extension_moves_with_the_due_date,
        pytest.param(an_extension_before_the_roster_is_lost, marks=ON_REQUEST),
        an_undated_gain_counts_at_once,
        an_appeal_covers_every_slip_of_its_kind,
        grace_is_ignored,
        pytest.param(the_extension_for_everyone_is_ignored, marks=ON_REQUEST),
        a_merge_undoes_a_drop,
        pytest.param(a_kept_version_holds_only_until_the_next, marks=ON_REQUEST),
    ],
)
def test_it_finds_a_fault_that_is_put_in(fault, monkeypatch):
    fault(monkeypatch)
    with pytest.raises(AssertionError):
        run_terms(EXAMPLES, [Phase.generate])
