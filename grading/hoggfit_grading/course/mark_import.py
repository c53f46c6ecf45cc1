"""Bring in the hand marks, rubric ticks and comments from another copy of the course.

Every mark and comment has an id, and the course remembers those that it has dealt with. So only
what is new in the other copy is considered. It is taken if this copy has nothing there, or has only
an imported mark that the same marker has since corrected. Otherwise ours stands, with a flag.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from typing import Any

from hoggfit._errors import InputError
from hoggfit_grading.course import hand_ins, hand_marks, roster, scoring
from hoggfit_grading.course.facts import (
    NO_NOTEBOOK,
    Comment,
    Facts,
    HandMark,
    Part,
    RivalMark,
    SeenMark,
    Table,
)
from hoggfit_grading.course.hand_marks import id_of
from hoggfit_grading.course.work import Work

_SAME_SHARE = 1e-4


@dataclass
class Imported:
    """What an import did. `flagged` has (holder, notebook, part) for each disagreement."""

    marks: int = 0
    comments: int = 0
    flagged: list[tuple[str, str, str]] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)


def _share(work: Work, mark: HandMark, part: Part) -> float:
    """Return the share of a part's points that a mark gives, with any extra credit."""
    by_hand = work.points_by_hand(mark, 1.0)
    extra_credit = mark.extra_credit / (part.points or 1)
    return (mark.credit if by_hand is None else by_hand) + extra_credit


class _Importer:
    """Joins the facts of `theirs` into `ours`. `marker` is the name for marks that have none."""

    def __init__(self, ours: Facts, theirs: Facts, marker: str) -> None:
        self.ours, self.theirs, self.marker = ours, theirs, marker
        self.imported = Imported()
        self._present = {id_of(mark) for mark in ours.hand_marks} | set(map(id_of, ours.comments))
        self._student_of = {sender.key: sender.student for sender in ours.senders}

    def _is_new(self, given: HandMark | Comment) -> bool:
        return id_of(given) not in self._present and not self.ours.seen_marks.get(id_of(given))

    def _corrects(self, new: HandMark | Comment, old: Sequence[HandMark | Comment]) -> bool:
        """Return whether all of `old` were imported, and the same marker has replaced them."""
        return all(
            self.ours.seen_marks.get(each.id) == SeenMark(each.id, imported=True)
            and self.theirs.seen_marks.get(each.id)
            and each.marker == (new.marker or self.marker)
            for each in old
        )

    def _as_ours(self, work: Work, given: HandMark | Comment) -> dict[str, Any]:
        """Note that a mark or a comment is imported, and return its fields as they are here."""
        self.ours.seen_marks.put(SeenMark(id_of(given), imported=True))
        return {
            "sender": work.counted().arrival.hand_in.sender,
            "order": self.ours.next_order(),
            "marker": given.marker or self.marker,
            "id": id_of(given),
        }

    def _in_our_rubric(self, source: Work, mark: HandMark, part: Part) -> HandMark:
        """Return a mark with the ids of our rubric's items, or as points if we lack an item."""
        their_rubric = self.theirs.rubrics.get(mark.notebook, mark.cell)
        if mark.ticks is None or not their_rubric:
            return mark
        rubric = self.ours.rubrics.get(*their_rubric[:2]) or self.ours.rubrics.put(their_rubric)
        if rubric.items == their_rubric.items:
            return mark
        self.imported.warnings.append(
            f"The rubric of {part.id} is not the same in the two copies. Their ticks are scored "
            "by yours, but a mark that uses an item which yours lacks keeps the points they gave."
        )
        our_ids = {item.text: item.id for item in rubric.items}
        ticked = [item.text for item in their_rubric.items if item.id in mark.ticks]
        if all(text in our_ids for text in ticked):
            return mark._replace(ticks=tuple(our_ids[text] for text in ticked))
        return mark._replace(ticks=None, points=source.points_by_hand(mark, 1.0), out_of=1.0)

    def _take_mark(self, work: Work, mark: HandMark, part: Part) -> bool:
        """Store their mark if it can stand. Return false if a person must decide."""
        version = work.counted().arrival.version
        if not work.is_for(mark, version):
            # If they only kept the automatic mark of another answer, there is nothing to decide.
            return mark.points is None and mark.ticks is None and not mark.extra_credit
        own = work.marks_for(version, part.cell)
        if self._corrects(mark, own):
            hand_marks.withdraw(self.ours, own)
            self.ours.hand_marks.put(mark._replace(**self._as_ours(work, mark)))
            self.imported.marks += 1
        elif abs(_share(work, own[-1], part) - _share(work, mark, part)) < _SAME_SHARE:
            self.ours.seen_marks.put(SeenMark(id_of(mark)))
        else:
            return False
        return True

    def _take_comment(self, work: Work, comment: Comment, cell: str) -> bool:
        """Store their comment on the part `cell` if it can stand. Return false if it cannot."""
        version = work.counted().arrival.version
        own = [each for each in work.comments if each.cell == comment.cell]
        if any(each.text == comment.text for each in own):
            self.ours.seen_marks.put(SeenMark(id_of(comment)))
            return True
        is_same_answer = comment.answer in (work.answer(version, cell).hash, version.original)
        if not is_same_answer or not self._corrects(comment, own):
            return False
        hand_marks.withdraw(self.ours, own)
        self.ours.comments.put(comment._replace(**self._as_ours(work, comment)))
        self.imported.comments += 1
        return True

    def _join_part(
        self, work: Work, part: Part, mark: HandMark | None, comment: Comment | None
    ) -> None:
        """Take in what is new on one part, and flag what cannot be taken."""
        if mark and self._take_mark(work, mark, part):
            mark = None
        # A comment that explains a mark must not reach the student without it.
        if comment and not mark and self._take_comment(work, comment, part.cell):
            comment = None
        arrival = work.counted().arrival
        if not (left := mark or comment):
            return
        if mark:
            is_same_answer = work.is_for(mark, arrival.version)
        else:
            answer = work.answer(arrival.version, part.cell)
            is_same_answer = left.answer in (answer.hash, arrival.version.original)
        rival = RivalMark(
            arrival.hand_in.sender,
            work.notebook,
            part.cell,
            left.marker or self.marker,
            _share(work, mark, part) if mark else None,
            comment.text if comment else "",
            not is_same_answer,
            tuple(id_of(given) for given in (mark, comment) if given),
        )
        self.ours.rival_marks.put(rival)
        self.imported.flagged.append((work.holder.id, work.notebook, part.id))

    def _our_work(self, source: Work) -> Work | None:
        """Return the work here that is the same student's, or None if they have none."""
        arrival, name = source.counted().arrival, source.notebook
        holder = self._student_of.get(arrival.hand_in.sender, source.holder.id)
        if not self.ours.students.get(holder) or not self.ours.outlines.get(name):
            return None
        if arrival.version.original == NO_NOTEBOOK and name not in self.ours.notebooks_of(holder):
            hand_ins.add_no_notebook(self.ours, holder, name)
        work = Work(self.ours, holder, name)
        return work if work.arrivals else None

    def join_work(self, source: Work) -> None:
        """Take in the marks and comments on one notebook of the other copy."""
        version = source.counted().arrival.version
        standing = (source.standing_mark(version, part.cell) for part in source.outline.parts)
        marks = {mark.cell: mark for mark in standing if mark and self._is_new(mark)}
        comments = {each.cell: each for each in source.comments if self._is_new(each)}
        if not marks and not comments:
            return
        label = f"{source.notebook} from {roster.label(source.holder)}"
        if not (work := self._our_work(source)):
            self.imported.warnings.append(
                f"{label} has not been graded here, so its marks were left. Grade that download, "
                "and import again."
            )
            return
        # A rival that is still in question is made again below. Others have been corrected there.
        new_ids = {id_of(mark) for mark in marks.values()} | set(map(id_of, comments.values()))
        for rival in work.rival_marks:
            if any(each in new_ids or self.theirs.seen_marks.get(each) for each in rival.ids):
                self.ours.rival_marks.remove(rival)
        for part in work.outline.parts:
            if mark := marks.pop(part.cell, None):
                mark = self._in_our_rubric(source, mark._replace(id=id_of(mark)), part)
            self._join_part(work, part, mark, comments.pop(part.answer, None))
        left = [c.cell for c in comments.values() if not self._take_comment(work, c, c.cell)]
        if cells := ", ".join([*marks, *left]):
            self.imported.warnings.append(
                f"In {label}, what they gave to {cells} was left: that is no graded part here."
            )


def _decisions_left(ours: Facts, theirs: Facts) -> Iterator[str]:
    """Yield the kinds of decision, other than marks, that were made only in the other copy."""

    def contents(table: Table[Any]) -> set[str]:
        return {str(fact._asdict() | {"order": 0}) for fact in table}

    kinds = {
        "appeals": "appeals",
        "extensions": "extensions",
        "received_times": "times of handing in",
        "kept_versions": "choices of version",
    }
    for name, words in kinds.items():
        if contents(theirs.tables()[name]) - contents(ours.tables()[name]):
            yield words


def import_marks(ours: Facts, theirs: Facts, marker: str) -> Imported:
    """Add to `ours` what is new in `theirs`. `marker` is the name for marks that have none."""
    originals = {version.original for version in ours.versions} - {NO_NOTEBOOK}
    their_originals = {version.original for version in theirs.versions} - {NO_NOTEBOOK}
    if their_originals and originals.isdisjoint(their_originals):
        raise InputError(
            "That gradebook has no student's work in common with this course. If it is a copy of "
            "this course, first grade the same download here. Otherwise, check --course."
        )
    importer = _Importer(ours, theirs, marker)
    for holder, notebook in scoring.score_works(theirs):
        importer.join_work(Work(theirs, holder, notebook))
    if left := ", ".join(_decisions_left(ours, theirs)):
        importer.imported.warnings.append(
            f"The other copy has {left} that this one lacks. Only marks and comments are "
            "imported, so enter here any of those that should count."
        )
    return importer.imported
