"""Decide which version of a notebook counts, and which time it counts as having come at.

`hoggfit submit` zips every started notebook, so last week's usually comes again with this week's.
The last version counts, unless the instructor has chosen another. Its time is that of the first
version that already earned as much on every part, so handing in again costs nothing unless it gains
something.
"""

from collections.abc import Sequence
from typing import NamedTuple

from hoggfit_grading.course import appeals, rubrics
from hoggfit_grading.course.arrivals import Arrival, arrivals
from hoggfit_grading.course.facts import (
    NO_NOTEBOOK,
    Answer,
    Appeal,
    Facts,
    HandMark,
    Part,
    RivalMark,
    Version,
)

# An automatic share of the points that moves by less than this has not changed. It allows for the
# rounding of partial credit.
_SAME_CREDIT = 0.01
_ROUNDING = 1e-4  # of a share of the points


class Counted(NamedTuple):
    """The arrival that counts, and the one whose time it takes (`dated_by`).

    `history` is all the arrivals up to it, and `improved_on` those before `dated_by`. `waiting` is
    a later one that does not count until a person gives its time.
    """

    arrival: Arrival
    dated_by: Arrival
    history: Sequence[Arrival]
    improved_on: Sequence[Arrival]
    waiting: Arrival | None = None


def same_files(one: Version, other: Version) -> bool:
    """Return whether two versions are the same files. Two senders may each have brought them."""
    return one.original == other.original and one.extras == other.extras


def is_from_elsewhere(new: Arrival, old: Arrival) -> bool:
    """Return whether `new` was handed in, and not just put in place of `old` by the instructor."""
    return new.hand_in.uploaded or new.hand_in.source != old.hand_in.source


class Work:
    """The facts about one student's or team's work on one notebook."""

    def __init__(self, facts: Facts, holder: str, notebook: str) -> None:
        self.facts = facts
        self.holder = facts.students[holder]
        self.notebook = notebook
        self.outline = facts.outlines[notebook]
        self.arrivals = arrivals(facts, self.holder, notebook)
        marks = (m for m in facts.of_student(facts.hand_marks, holder) if m.notebook == notebook)
        self.hand_marks = sorted(marks, key=lambda mark: mark.order)
        comments = (c for c in facts.of_student(facts.comments, holder) if c.notebook == notebook)
        self.comments = sorted(comments, key=lambda comment: comment.order)
        rivals = facts.of_student(facts.rival_marks, holder)
        self.rival_marks = [r for r in rivals if r.notebook == notebook and not r.settled_on]
        versions = {arrival.version.id for arrival in self.arrivals}
        kept = (k for k in facts.of_student(facts.kept_versions, holder) if k.version in versions)
        self.kept = max(kept, key=lambda kept: kept.order, default=None)

    def answer(self, version: Version, cell: str) -> Answer:
        """Return a version's answer to a part. It is unattempted if the part is newer."""
        found = self.facts.answers.get(version.id, cell)
        return found or Answer(version.id, cell, version.original, "unattempted")

    def is_for(self, mark: HandMark | RivalMark, version: Version) -> bool:
        """Return whether a mark was given for the very answer that a version has."""
        answer = self.answer(version, mark.cell)
        is_same_text = mark.answer in (answer.hash, version.original)
        return is_same_text and abs(mark.credit - answer.credit) <= _SAME_CREDIT

    def marks_for(self, version: Version, cell: str) -> list[HandMark]:
        """Return the hand marks that were given for this very answer, oldest first."""
        return [m for m in self.hand_marks if m.cell == cell and self.is_for(m, version)]

    def standing_mark(self, version: Version, cell: str) -> HandMark | None:
        """Return the last hand mark for a version's answer, or else for any other answer."""
        marks = self.marks_for(version, cell) or [m for m in self.hand_marks if m.cell == cell]
        return marks[-1] if marks else None

    def full_marks(self, cell: str) -> Appeal | None:
        """Return the decision to give everyone full marks for a part, if there is one."""
        decided = self.facts.appeals.of(self.notebook)
        return next((a for a in decided if (a.cell, a.cause) == (cell, appeals.EVERYONE)), None)

    def is_at_stake(self, part: Part) -> bool:
        """Return whether the answer to a part can make any difference to the points."""
        return bool(part.points) and not self.full_marks(part.cell)

    def flagged_rivals(self, part: Part) -> list[RivalMark]:
        """Return the unsettled marks from other copies that could change what a part earns."""
        rivals = (rival for rival in self.rival_marks if rival.cell == part.cell)
        return [rival for rival in rivals if rival.extra_credit or self.is_at_stake(part)]

    def appeal_for(self, answer: Answer) -> Appeal | None:
        """Return the appeal that gives an answer most, if that is more than its check gave."""
        if answer.credit < 1 and (for_everyone := self.full_marks(answer.cell)):
            return for_everyone
        if answer.status not in appeals.STATUSES:
            return None
        decided = [a for a in self.facts.appeals.of(self.notebook) if a.cell == answer.cell]
        if not decided:
            return None
        versions = [arrival.version for arrival in self.arrivals]
        same = {v.id for v in versions if self.answer(v, answer.cell).hash == answer.hash}
        return appeals.best_for(answer, same, decided)

    def points_by_hand(self, mark: HandMark, points: float) -> float | None:
        """Return what a hand mark is worth, now that its part is worth `points`."""
        if mark.ticks is not None and (rubric := self.facts.rubrics.get(self.notebook, mark.cell)):
            return rubrics.score(rubric, mark.ticks, points)
        if mark.points is None or not mark.out_of:
            return mark.points
        return round(mark.points * points / mark.out_of, 6)

    def _share(self, version: Version, part: Part) -> float:
        """Return the share of a part's points that a version earns, by any means."""
        for mark in self.marks_for(version, part.cell)[-1:]:
            if (share := self.points_by_hand(mark, 1.0)) is not None:
                return share
        answer = self.answer(version, part.cell)
        return (self.appeal_for(answer) or answer).credit

    def _gains(self, new: Arrival, old: Arrival) -> bool:
        """Return whether `new` earns more than `old` on any part, or has a new written answer."""
        is_same_notebook = new.version.original == old.version.original
        if same_files(new.version, old.version) or (is_same_notebook and not new.hand_in.uploaded):
            return False  # at most, the instructor has added a file that it needed
        for part in filter(self.is_at_stake, self.outline.parts):
            answer, before = (self.answer(a.version, part.cell) for a in (new, old))
            if answer.hash == before.hash and new.version.conditions != old.version.conditions:
                continue  # only the checks differ, as the old one could not be run again
            if answer.status == "unmarked" and answer.hash != before.hash:
                return True
            if self._share(new.version, part) > self._share(old.version, part) + _ROUNDING:
                return True
        return False

    def automatic_points(self, version: Version) -> float:
        """Return the points that the checks alone give a version."""
        parts = self.outline.parts
        return round(sum(self.answer(version, p.cell).credit * p.points for p in parts), 2)

    def loses(self, new: Version, old: Version) -> bool:
        """Return whether `new` has fewer automatic points than `old`, or lost a written answer."""
        if new.checks != old.checks:
            return False  # their points cannot be compared
        cells = (part.cell for part in self.outline.parts if self.is_at_stake(part))
        statuses = (
            (self.answer(old, cell).status, self.answer(new, cell).status) for cell in cells
        )
        lost_text = any(before == "unmarked" != now for before, now in statuses)
        return lost_text or self.automatic_points(new) < self.automatic_points(old)

    def dated_by(self, history: Sequence[Arrival]) -> Arrival:
        """Return the arrival whose time counts for the last one in `history`."""
        last = history[-1]
        own = [arrival for arrival in history if same_files(arrival.version, last.version)]
        before = history[: history.index(own[0])]
        candidates = [*(old for old in before if not self._gains(own[0], old)), *own]
        if typed := [arrival for arrival in candidates if arrival.time_source == "hand"]:
            return typed[-1]
        if not (first_time := candidates[0].time):
            return candidates[0]
        return min(candidates, key=lambda arrival: arrival.time or first_time)

    def _must_wait(self, new: Arrival, improved_on: Sequence[Arrival]) -> bool:
        """Return whether a gain has no time, and came after the marks went back to the student.

        It may have been corrected from the feedback, and no late penalty would show that.
        """
        if new.time or not improved_on or improved_on[-1].version.original == NO_NOTEBOOK:
            return False
        first = min(arrival.hand_in.order for arrival in improved_on)
        return is_from_elsewhere(new, improved_on[-1]) and any(
            self.notebook in export.notebooks and first < export.order < new.hand_in.order
            for export in self.facts.exports
        )

    def _history(self) -> list[Arrival]:
        """Return the arrivals, ending with the one that the instructor went back to, if any.

        `course keep` holds for good. Grading an older download again holds until a version comes
        that has not been seen before.
        """
        if self.kept:
            ids = [arrival.version.id for arrival in self.arrivals]
            return self.arrivals[: ids.index(self.kept.version) + 1]
        chosen = max(self.arrivals, key=lambda arrival: arrival.hand_in.chosen)
        seen = {a.version.id for a in self.arrivals if a.hand_in.order < chosen.hand_in.chosen}
        holds = all(arrival.version.id in seen for arrival in self.arrivals)
        return [*self.arrivals, chosen] if holds else self.arrivals

    def gain_since_keeping(self) -> Arrival | None:
        """Return the last arrival that gains on every version that `course keep` had listed."""
        if not self.kept:
            return None
        known = [arrival for arrival in self.arrivals if arrival.version.id in self.kept.among]
        new = (arrival for arrival in reversed(self.arrivals) if arrival not in known)
        return next((each for each in new if all(self._gains(each, old) for old in known)), None)

    def counted(self) -> Counted:
        """Return the arrival that counts. There must be at least one."""
        history: Sequence[Arrival] = self._history()
        waiting = None
        while True:
            dated_by = self.dated_by(history)
            improved_on = history[: history.index(dated_by)]
            if not self._must_wait(dated_by, improved_on):
                return Counted(history[-1], dated_by, history, improved_on, waiting)
            waiting, history = waiting or history[-1], improved_on
