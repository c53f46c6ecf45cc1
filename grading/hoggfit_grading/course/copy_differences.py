"""Make the warnings about what another copy of the course has that an import leaves behind."""

from collections.abc import Iterable, Iterator
from typing import Any

from hoggfit_grading.course.facts import NO_NOTEBOOK, Comment, Facts, HandMark
from hoggfit_grading.course.hand_marks import id_of


def _part_id(facts: Facts, notebook: str, cell: str) -> str:
    """Return the id of the part that a cell grades or answers, or else the cell's own."""
    parts = (part for outline in facts.outlines.of(notebook) for part in outline.parts)
    return next((part.id for part in parts if cell in (part.cell, part.answer)), cell)


def _about_rubrics(ours: Facts, theirs: Facts) -> Iterator[str]:
    ticked = {(mark.notebook, mark.cell) for mark in theirs.hand_marks if mark.ticks is not None}
    for place in sorted(ticked):
        one, other = ours.rubrics.get(*place), theirs.rubrics.get(*place)
        if one and other and one.items != other.items:
            yield (
                f"The rubric of {_part_id(ours, *place)} is not the same in the two copies. Their "
                "ticks are scored by yours, but a mark that uses an item which yours lacks keeps "
                "the points they gave."
            )


def _about_removals(ours: Facts, theirs: Facts) -> Iterator[str]:
    our_students, their_students = ours.students_by_sender(), theirs.students_by_sender()

    def place(given: HandMark | Comment) -> tuple[object, ...]:
        return type(given), their_students.get(given.sender), given.notebook, given.cell

    filled = set(map(place, theirs.marks_and_comments()))
    removed = {
        f"{our_students[each.sender]}: {each.notebook}, {_part_id(ours, each.notebook, each.cell)}"
        for each in ours.marks_and_comments()
        if each.sender in their_students
        and theirs.seen_marks.get(id_of(each))
        and place(each) not in filled
    }
    if removed:
        yield (
            "A mark or a comment that they have taken away still counts here: "
            f"{'; '.join(sorted(removed))}. If it should not, remove it in `hoggfit course mark`."
        )


def _other_facts(facts: Facts) -> dict[str, set[Any]]:
    """Return the facts that change results but are not imported, by the words for their kind."""

    def without_order(table: Iterable[Any]) -> set[Any]:
        return {fact._replace(order=0) for fact in table}

    return {
        "graded work": {version.original for version in facts.versions} - {NO_NOTEBOOK},
        "appeals": set(facts.appeals),
        "extensions": without_order(facts.extensions),
        "times of handing in": without_order(facts.received_times),
        "choices of version": without_order(facts.kept_versions),
        "dropped students": {student.id for student in facts.students if student.dropped},
        "merged students": {sender.key for sender in facts.senders if sender.pinned},
    }


def _about_other_facts(ours: Facts, theirs: Facts) -> Iterator[str]:
    here = _other_facts(ours)
    if kinds := [kind for kind, there in _other_facts(theirs).items() if there - here[kind]]:
        yield (
            f"The other copy has {', '.join(kinds)} that this one lacks. Only marks and comments "
            "are imported, so grade or enter here any of those that should count."
        )


def warnings(ours: Facts, theirs: Facts) -> list[str]:
    """Return the warnings, once the marks of `theirs` have been imported into `ours`."""
    return [
        *_about_rubrics(ours, theirs),
        *_about_removals(ours, theirs),
        *_about_other_facts(ours, theirs),
    ]
