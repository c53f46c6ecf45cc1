"""Record what a marker does, on the marking page or in the formgrader."""

import secrets
from collections.abc import Iterable, Sequence
from typing import Any

from hoggfit_grading.course.facts import Comment, Dismissal, Facts, HandMark, SeenMark, Table
from hoggfit_grading.course.work import Work
from hoggfit_grading.files import digest

_ID_BYTES = 8


def id_of(given: HandMark | Comment) -> str:
    """Return the id of a mark or a comment. One from an earlier release is known by its content."""
    return given.id or digest(str(given._replace(order=0)))


def give_repeatable_ids(facts: Facts, since: int) -> None:
    """Give the marks and comments after the order `since` ids that follow from their content.

    What was typed in another copy's formgrader is read afresh by each import, and must get the
    same id every time.
    """
    tables: tuple[Table[Any], ...] = facts.hand_marks, facts.comments
    for table in tables:
        for given in (given for given in table if given.order > since):
            table.put(given._replace(id=digest(str(since), id_of(given._replace(id="")))))


def _note_as_seen(facts: Facts, ids: Iterable[str]) -> None:
    for seen in (SeenMark(each) for each in ids if not facts.seen_marks.get(each)):
        facts.seen_marks.put(seen)


def withdraw(facts: Facts, given: Iterable[HandMark | Comment]) -> None:
    """Remove marks or comments, so that importing an older copy will not bring them back."""
    for each in given:
        _note_as_seen(facts, [id_of(each)])
        if isinstance(each, HandMark):
            facts.hand_marks.remove(each)
        else:
            facts.comments.remove(each)


def _settle_rivals(work: Work, cell: str) -> None:
    """Record that a person has decided on a part that was flagged as marked in two copies."""
    parts = (part for part in work.outline.parts if part.cell == cell)
    for rival in (rival for part in parts for rival in work.flagged_rivals(part)):
        _note_as_seen(work.facts, rival.ids)
        answer = work.answer(work.counted().arrival.version, cell)
        work.facts.rival_marks.put(rival._replace(settled_on=answer.hash))


def standing_mark(work: Work, cell: str) -> HandMark | None:
    """Return the hand mark that a part has now, which may have been given for an older answer."""
    return work.standing_mark(work.counted().arrival.version, cell)


def set_mark(
    facts: Facts,
    holder: str,
    notebook: str,
    cell: str,
    points: float | None = None,
    *,
    out_of: float | None = None,
    ticks: Sequence[int] | None = None,
    extra_credit: float | None = None,
    marker: str = "",
) -> None:
    """Give the present answer `points`, or the rubric's `ticks`. With neither, remove its mark.

    `out_of` is the part's points as the marker saw them, if they may have changed since. Any extra
    credit stays, unless `extra_credit` is given.
    """
    work = Work(facts, holder, notebook)
    old = standing_mark(work, cell)
    if extra_credit is None:
        extra_credit = old.extra_credit if old else 0.0
    if out_of is None:
        out_of = next(part.points for part in work.outline.parts if part.cell == cell)
    if points == out_of == 0:  # this says nothing of the answer, so it must not count later
        if old and not work.points_by_hand(old, 0.0):
            confirm_mark(facts, holder, notebook, cell, extra_credit)
            return
        points = None
    if points is None and ticks is None:
        withdraw(facts, (mark for mark in work.hand_marks if mark.cell == cell))
        _settle_rivals(work, cell)
        if not extra_credit:
            return
    ticked = None if ticks is None else tuple(ticks)
    mark = HandMark("", notebook, cell, "", 0.0, 0, points, out_of, ticked, extra_credit, marker)
    _attach(work, mark)


def _attach(work: Work, mark: HandMark) -> None:
    """Store a mark as the one for the present answer."""
    arrival = work.counted().arrival
    answer = work.answer(arrival.version, mark.cell)
    withdraw(work.facts, work.marks_for(arrival.version, mark.cell))
    # Marks for its other versions are kept, but this one overrules them in any other copy.
    _note_as_seen(work.facts, [id_of(old) for old in work.hand_marks if old.cell == mark.cell])
    _settle_rivals(work, mark.cell)
    work.facts.hand_marks.put(
        mark._replace(
            sender=arrival.hand_in.sender,
            answer=answer.hash,
            credit=answer.credit,
            order=work.facts.next_order(),
            id=secrets.token_hex(_ID_BYTES),
        )
    )


def confirm_mark(
    facts: Facts,
    holder: str,
    notebook: str,
    cell: str,
    extra_credit: float | None = None,
    *,
    marker: str = "",
) -> None:
    """Record that a person has looked at the present answer, and kept its mark."""
    work = Work(facts, holder, notebook)
    mark = standing_mark(work, cell) or HandMark("", notebook, cell, "", 0.0, 0, marker=marker)
    _attach(work, mark if extra_credit is None else mark._replace(extra_credit=extra_credit))


def doubt_mark(facts: Facts, holder: str, notebook: str, cell: str) -> None:
    """Undo `confirm_mark`: the mark stands, but is flagged until a person looks again.

    If confirming it overruled a mark from another copy, that flag is the one which comes back.
    """
    work = Work(facts, holder, notebook)
    here = notebook, cell, work.answer(work.counted().arrival.version, cell).hash
    rivals = facts.of_student(facts.rival_marks, holder)
    if settled := [
        rival for rival in rivals if (rival.notebook, rival.cell, rival.settled_on) == here
    ]:
        for rival in settled:
            facts.rival_marks.put(rival._replace(settled_on=""))
    elif mark := standing_mark(work, cell):
        facts.hand_marks.remove(mark)
        facts.hand_marks.put(mark._replace(answer="", id=id_of(mark)))


def set_comment(
    facts: Facts, holder: str, notebook: str, answer_cell: str, text: str, *, marker: str = ""
) -> None:
    """Replace the comment on an answer cell. Empty text removes it."""
    work = Work(facts, holder, notebook)
    withdraw(facts, (comment for comment in work.comments if comment.cell == answer_cell))
    if text:
        arrival = work.counted().arrival
        cell = next((p.cell for p in work.outline.parts if p.answer == answer_cell), answer_cell)
        answer = work.answer(arrival.version, cell)
        sender, order = arrival.hand_in.sender, facts.next_order()
        text = text.encode(errors="replace").decode()  # it may hold half an emoji
        comment = Comment(sender, notebook, answer_cell, answer.hash, order, text, marker)
        facts.comments.put(comment._replace(id=secrets.token_hex(_ID_BYTES)))


def set_dismissed(facts: Facts, keys: Iterable[str], dismissed: bool) -> None:
    """Dismiss the flags with these keys, or bring them back."""
    for dismissal in map(Dismissal, keys):
        if dismissed:
            facts.dismissals.put(dismissal)
        else:
            facts.dismissals.remove(dismissal)
