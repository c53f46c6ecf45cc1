"""Bring in the hand marks, rubric ticks and comments from another copy of the course.

Every mark and comment has an id, and the course remembers those that it has dealt with. So only
what is new in the other copy is considered. It is taken if this copy has nothing there, or has only
an imported mark that the same marker has since corrected. Otherwise ours stands, and theirs is kept
as a `RivalMark`, which `scoring` shows as a flag.
"""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, field
from itertools import zip_longest
from typing import Any, TypeAlias

from hoggfit._errors import InputError
from hoggfit_grading.course import copy_differences, hand_ins, hand_marks, roster
from hoggfit_grading.course.facts import (
    NO_NOTEBOOK,
    Comment,
    Facts,
    HandMark,
    Part,
    RivalMark,
    SeenMark,
)
from hoggfit_grading.course.hand_marks import id_of
from hoggfit_grading.course.work import Work

Given: TypeAlias = HandMark | Comment

_SAME_SHARE = 1e-4


@dataclass
class Imported:
    """What an import did. `flagged` has (holder, notebook, part) for each disagreement."""

    marks: int = 0
    comments: int = 0
    flagged: list[tuple[str, str, str]] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)


def _share_and_extra(work: Work, mark: HandMark) -> tuple[float, float]:
    """Return the share of its part's points that a mark gives, and the points that it adds."""
    if mark.points and not mark.out_of:  # it was typed while the part was worth nothing
        return 0.0, mark.points + mark.extra_credit
    by_hand = work.points_by_hand(mark, 1.0)
    return mark.credit if by_hand is None else by_hand, mark.extra_credit


def _agree(work: Work, part: Part, one: HandMark, other: HandMark) -> bool:
    """Return whether two marks for the present answer give it the same points."""
    only_one_is_by_hand = sum(work.points_by_hand(m, 1.0) is None for m in (one, other)) == 1
    answer = work.answer(work.counted().arrival.version, one.cell)
    if only_one_is_by_hand and work.appeal_for(answer):
        return False  # an appeal raises an automatic mark, and not a hand mark
    worth = part.points or 1  # the marks for a part worth 0 return with its points
    pairs = (_share_and_extra(work, mark) for mark in (one, other))
    first, second = (share + extra / worth for share, extra in pairs)
    return abs(first - second) < _SAME_SHARE


def _marks_to_consider(source: Work, work: Work, marks: Sequence[HandMark]) -> list[HandMark]:
    """Of their marks on one part, return the last for our answer, and the one standing there."""
    for_ours = [mark for mark in marks if work.is_for(mark, work.counted().arrival.version)]
    for_theirs = [mark for mark in marks if source.is_for(mark, source.counted().arrival.version)]
    return list(dict.fromkeys([*for_ours[-1:], *(for_theirs or marks)[-1:]]))


class _Importer:
    """Joins the facts of `theirs` into `ours`. `marker` is the name for marks that have none.

    In its methods, `source` is a piece of work in the other copy, and `work` is the same one here.
    """

    def __init__(self, ours: Facts, theirs: Facts, marker: str) -> None:
        self.ours, self.theirs, self.marker = ours, theirs, marker
        self.imported = Imported()
        self._present = set(map(id_of, ours.marks_and_comments()))
        self._student_of = ours.students_by_sender()

    def is_new(self, given: Given) -> bool:
        """Return whether this copy has yet to deal with one of their marks or comments."""
        return id_of(given) not in self._present and not self.ours.seen_marks.get(id_of(given))

    def _may_replace(self, new: Given, own: Sequence[Given]) -> bool:
        """Return whether we have nothing, or only imports that the same marker has corrected."""
        return all(
            self.ours.seen_marks.get(each.id) == SeenMark(each.id, imported=True)
            and self.theirs.seen_marks.get(each.id)
            and each.marker == (new.marker or self.marker)
            for each in own
        )

    def _as_ours(self, work: Work, given: Given) -> dict[str, Any]:
        """Note that a mark or a comment is imported, and return its fields as they are here."""
        self.ours.seen_marks.put(SeenMark(id_of(given), imported=True))
        return {
            "sender": work.counted().arrival.hand_in.sender,
            "order": self.ours.next_order(),
            "marker": given.marker or self.marker,
            "id": id_of(given),
        }

    def _in_our_rubric(self, source: Work, mark: HandMark) -> HandMark:
        """Return a mark with the ids of our rubric's items, or as points if we lack an item."""
        mark = mark._replace(id=id_of(mark))  # which must not change with its content
        their_rubric = self.theirs.rubrics.get(mark.notebook, mark.cell)
        if mark.ticks is None or not their_rubric:
            return mark
        rubric = self.ours.rubrics.get(*their_rubric[:2]) or self.ours.rubrics.put(their_rubric)
        if rubric.items == their_rubric.items:
            return mark
        ticks: list[int] = []
        for ticked in (item for item in their_rubric.items if item.id in mark.ticks):
            same = [i.id for i in rubric.items if i.text == ticked.text and i.id not in ticks]
            if not same:
                share = source.points_by_hand(mark, 1.0)
                return mark._replace(ticks=None, points=share, out_of=1.0)
            ticks.append(ticked.id if ticked.id in same else same[0])
        return mark._replace(ticks=tuple(ticks))

    def _take_mark(self, work: Work, part: Part, mark: HandMark) -> bool:
        """Store their mark if it can stand. Return false if a person must decide."""
        version = work.counted().arrival.version
        if not work.is_for(mark, version):
            # If they only kept the automatic mark of another answer, there is nothing to decide.
            return mark.points is None and mark.ticks is None and not mark.extra_credit
        own = work.marks_for(version, mark.cell)
        if self._may_replace(mark, own):
            hand_marks.withdraw(self.ours, own)
            self.ours.hand_marks.put(mark._replace(**self._as_ours(work, mark)))
            self.imported.marks += 1
        elif _agree(work, part, own[-1], mark):
            self.ours.seen_marks.put(SeenMark(id_of(mark)))
        else:
            return False
        return True

    def _take_comment(self, work: Work, comment: Comment, cell: str) -> bool:
        """Store their comment on the part `cell` if it can stand. Return false if it cannot."""
        version = work.counted().arrival.version
        now = Work(self.ours, work.holder.id, work.notebook)  # another may just have been taken
        own = [each for each in now.comments if each.cell == comment.cell]
        if any(each.text == comment.text for each in own):
            self.ours.seen_marks.put(SeenMark(id_of(comment)))
            return True
        is_same_answer = comment.answer in (work.answer(version, cell).hash, version.original)
        if not is_same_answer or not self._may_replace(comment, own):
            return False
        hand_marks.withdraw(self.ours, own)
        self.ours.comments.put(comment._replace(**self._as_ours(work, comment)))
        self.imported.comments += 1
        return True

    def _keep_as_rival(
        self, work: Work, part: Part, mark: HandMark | None, comment: Comment | None
    ) -> None:
        """Keep a mark, a comment or both for a person's decision, and report that."""
        arrival, left = work.counted().arrival, [each for each in (mark, comment) if each]
        rival = RivalMark(
            arrival.hand_in.sender,
            work.notebook,
            part.cell,
            tuple(map(id_of, left)),
            left[0].marker or self.marker,
            left[0].answer,
            (mark or work.answer(arrival.version, part.cell)).credit,
            comment=comment.text if comment else "",
        )
        if mark:
            share, extra_credit = _share_and_extra(work, mark)
            rival = rival._replace(share=share, extra_credit=extra_credit)
        # A later state of their copy, which also had a comment, may have been imported first.
        others = self.ours.of_student(self.ours.rival_marks, work.holder.id)
        if not any(set(rival.ids) <= set(other.ids) for other in others):
            self.ours.rival_marks.put(rival)
        place = work.holder.id, work.notebook, part.id
        if not Work(self.ours, *place[:2]).flagged_rivals(part):
            self.imported.warnings.append(
                f"{part.id} was marked differently in the two copies. Yours stand, and are flagged "
                "only if its own marks count again."
            )
        elif place not in self.imported.flagged:
            self.imported.flagged.append(place)

    def _join_part(
        self, work: Work, part: Part, marks: Sequence[HandMark], comments: Sequence[Comment]
    ) -> None:
        """Take in the new marks and comments on one part, and flag those that cannot be taken."""
        marks = [mark for mark in marks if not self._take_mark(work, part, mark)]
        if not marks:  # a comment that explains a mark must not reach the student without it
            comments = [c for c in reversed(comments) if not self._take_comment(work, c, part.cell)]
        for mark, comment in zip_longest(marks, comments):
            self._keep_as_rival(work, part, mark, comment)

    def _our_work(self, source: Work, holder: str) -> Work | None:
        """Return a student's work here on the same notebook, or None if they have none."""
        name = source.notebook
        if not self.ours.students.get(holder):
            return None
        is_no_notebook = source.counted().arrival.version.original == NO_NOTEBOOK
        if is_no_notebook and name not in self.ours.notebooks_of(holder):
            hand_ins.add_no_notebook(self.ours, holder, name)
        work = Work(self.ours, holder, name)
        return work if work.arrivals else None

    def _join_work(self, source: Work, work: Work, given: Sequence[Given]) -> None:
        """Take in those of their marks and comments on one notebook that are new."""
        new_ids = {id_of(each) for each in given if self.is_new(each)}
        # A rival that is still in question is made again below. Others have been corrected there.
        for rival in work.rival_marks:
            if all(each in new_ids or self.theirs.seen_marks.get(each) for each in rival.ids):
                self.ours.rival_marks.remove(rival)
        marks: dict[str, list[HandMark]] = defaultdict(list)
        comments: dict[str, list[Comment]] = defaultdict(list)
        for each in given:
            if isinstance(each, HandMark):
                marks[each.cell].append(each)
            elif id_of(each) in new_ids:
                comments[each.cell].append(each)
        for cell, on_cell in marks.items():
            marks[cell] = list(filter(self.is_new, _marks_to_consider(source, work, on_cell)))
        for part in work.outline.parts:
            on_part = [self._in_our_rubric(source, mark) for mark in marks.pop(part.cell, ())]
            self._join_part(work, part, on_part, comments.pop(part.answer, ()))
        left = [cell for cell in marks if marks[cell]]
        for cell, written in comments.items():
            left += [cell for comment in written if not self._take_comment(work, comment, cell)]
        if left:
            self.imported.warnings.append(
                f"In {work.notebook} from {roster.label(work.holder)}, what they gave to "
                f"{', '.join(left)} was left: that is no graded part here."
            )

    def join(self, student: str, notebook: str) -> None:
        """Take in the marks and comments on the notebook of one student of the other copy."""
        if not (self.ours.outlines.get(notebook) and self.theirs.outlines.get(notebook)):
            self.imported.warnings.append(
                f"{notebook} is not in both copies of the course, so its marks were left. Put it "
                "back in solutions/, and import again."
            )
            return
        source = Work(self.theirs, student, notebook)
        senders = (sender.key for sender in self.theirs.senders.of(student))
        usual = next(filter(None, map(self._student_of.get, senders)), student)
        # Senders who were merged there may still be apart here.
        by_holder: dict[str, list[Given]] = defaultdict(list)
        given: list[Given] = [*source.hand_marks, *source.comments] if source.arrivals else []
        for each in given:
            by_holder[self._student_of.get(each.sender, usual)].append(each)
        for holder in (holder for holder in by_holder if any(map(self.is_new, by_holder[holder]))):
            if work := self._our_work(source, holder):
                self._join_work(source, work, by_holder[holder])
            else:
                self.imported.warnings.append(
                    f"{notebook} from {roster.label(source.holder)} has not been graded here, so "
                    "its marks were left. Grade that download, and import again."
                )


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
    their_students = theirs.students_by_sender()
    new = filter(importer.is_new, theirs.marks_and_comments())
    for student, notebook in sorted({(their_students[each.sender], each.notebook) for each in new}):
        importer.join(student, notebook)
    importer.imported.warnings += copy_differences.warnings(ours, theirs)
    return importer.imported
