"""Make the warnings about a course's solutions: faulty, misplaced, removed or renamed notebooks."""

from collections.abc import Iterator

from hoggfit_grading.course.facts import Facts
from hoggfit_grading.course.folder import Course


def _about_faults(course: Course) -> Iterator[str]:
    for name, fault in course.faults.items():
        if name in course.notebooks:
            copy = course.last_usable_path(name).parent.relative_to(course.root).as_posix()
            yield f"{fault} Until then, {name} is graded as it last worked: see {copy}."
        else:
            yield f"{fault} Until then, {name} is left out, and any marks for it are kept."


def _about_misplaced(course: Course) -> Iterator[str]:
    for path in course.misplaced_notebooks():
        place = course.editable_path(path.stem)
        cure = (
            "give it another name, and a folder of that name in solutions/"
            if place.exists()
            else f"move it to {place.relative_to(course.root).as_posix()}"
        )
        yield (
            f"{path.relative_to(course.root).as_posix()} is neither handed out nor graded, since "
            f"each notebook needs a folder of its own name. To use it, {cure}."
        )


def _new_name(facts: Facts, name: str) -> str | None:
    """Return a notebook with no work yet that has most of the parts of a missing one, or None."""
    versions = {hand_in.version for hand_in in facts.hand_ins if hand_in.notebook == name}
    cells = {answer.cell for version in versions for answer in facts.answers.of(version)}
    with_work = {hand_in.notebook for hand_in in facts.hand_ins}
    for outline in facts.outlines:
        shared = cells & {part.cell for part in outline.parts}
        if outline.notebook not in with_work and 2 * len(shared) > len(cells):
            return outline.notebook
    return None


def _about_missing(course: Course, facts: Facts) -> Iterator[str]:
    with_work = {hand_in.notebook for hand_in in facts.hand_ins}
    for name in sorted(with_work - {*course.notebooks, *course.faults}):
        place = f"solutions/{name}/{name}.ipynb"
        cure = f"They count again if you put back {place}."
        if new_name := _new_name(facts, name):
            cure = (
                f"It seems to be called {new_name} now, but marks and students' copies go by the "
                f"old name. They count again if you rename it back to {place}."
            )
        elif (copy := course.last_usable_path(name)).exists():
            cure += f" There is a copy in {copy.parent.relative_to(course.root).as_posix()}."
        yield f"{name} is no longer in the course, so its marks are kept but not counted. {cure}"


def material_notices(course: Course, facts: Facts) -> list[str]:
    """Return the warnings. Each is a sentence or two, with what to do."""
    return [
        *course.changes,
        *_about_faults(course),
        *_about_misplaced(course),
        *_about_missing(course, facts),
    ]
