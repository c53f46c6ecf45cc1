"""Export grades and feedback for a learning management system (LMS).

The template is a table downloaded from the LMS, which is filled in with the grades. Its students
are also added to the roster.
"""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

from hoggfit._errors import InputError
from hoggfit_grading import files
from hoggfit_grading.course import class_lists, enrolment
from hoggfit_grading.course.facts import Facts
from hoggfit_grading.course.gradebook import Gradebook
from hoggfit_grading.exports import feedback_zip
from hoggfit_grading.lms.interface import GradedLms, Grades, Template
from hoggfit_grading.lms.systems import read_class_list
from hoggfit_grading.reports.notices import record_export


@dataclass
class Exported:
    """The outcome of an export.

    `feedback` is the path of the feedback zip, and `students` is how many students have feedback in
    it. If that is 0, the zip does not exist.
    """

    notebooks: list[str]
    feedback: Path
    students: int
    warnings: list[str]


def _import_template(
    facts: Facts, lms: GradedLms, path: Path, names: Sequence[str]
) -> tuple[Template, Sequence[str], list[str]]:
    """Read a template, and record what it says of the class and their work.

    Return it, the notebooks to export (`names`, or else those that came with it), and warnings.
    """
    class_list = read_class_list(path, facts)
    lms.require_template(class_list)
    if not enrolment.knows_anyone(facts, class_list):  # it may be some other class's
        return Template(class_list, {}), names, []
    template = Template(class_list, enrolment.enrol(facts, class_list))
    came_with = lms.notebooks_for(facts, template)
    if came_with and names and set(names).isdisjoint(came_with):
        # Its groups and times would change the marks of a week that it may not be about.
        warnings = [
            f"the groups and times in {path} were not used. If they are those of "
            f"{', '.join(names)}, give it to `hoggfit course roster` with the same --notebooks."
        ]
    else:
        scope = class_lists.Scope(names or came_with or (), is_current=True)
        warnings = class_lists.apply_to_work(facts, class_list, template.ids, scope)
    if came_with == []:
        warnings.append(
            f"no work that came with {path} has been graded, so these may be another week's marks."
        )
    elif came_with and names and set(names) != set(came_with):
        warnings.append(
            f"{path} is the worksheet for {', '.join(came_with)}, but the marks exported are for "
            f"{', '.join(names)}. To export its own, leave out --notebooks."
        )
    return template, names or came_with or (), warnings


def _require_free(path: Path, template: Path | None, *, was_exported: bool) -> None:
    """Raise `InputError` if writing to `path` would replace anything but an earlier export."""
    if template and path.exists() and template.samefile(path):
        raise InputError("That would overwrite the template: choose another --output.")
    if was_exported and path.is_file():
        return
    with suppress(InputError, OSError):
        if read_class_list(path).kind != "plain":
            return
    if path.is_dir() or (path.is_file() and path.stat().st_size):
        raise InputError(f"{path} is there already, and is no export: choose another --output.")


def export(
    gradebook: Gradebook,
    lms: GradedLms,
    path: Path,
    *,
    names: Sequence[str],
    template_path: Path | None,
    column: str | None,
) -> Exported:
    """Write the grades to `path` as CSV, and a zip of feedback beside it.

    If `names` is empty, the notebooks are those that came with the template, or else all that are
    graded. `column` names one assignment that is to take the notebooks' sum.
    """
    course, facts = gradebook.course, gradebook.facts
    graded = sorted({name for student in facts.students for name in facts.notebooks_of(student.id)})
    if not set(graded) & set(names or graded):
        raise InputError("None of those notebooks has been graded yet: run `hoggfit grade` first.")
    stored_path = course.relative_name(path)
    _require_free(
        path, template_path, was_exported=any(old.path == stored_path for old in facts.exports)
    )
    feedback_zip.require_free(zip_path := path.with_name(f"{path.stem}-feedback.zip"))
    template, warnings = None, list[str]()
    if template_path:
        with gradebook.change():
            template, names, warnings = _import_template(facts, lms, template_path, names)
    names = [name for name in names if facts.outlines.get(name)] or graded
    maxima = {name: sum(part.points for part in facts.outlines[name].parts) for name in names}
    # A new list may have joined two students, whose work must move before its feedback is made.
    students = gradebook.publish().students
    # A grade of 0 out of 0 would be a plain 0 in the LMS.
    worthless = [n for n in names if not maxima[n] and not any(s.score_on([n]) for s in students)]
    if worthless:
        reason = (
            f"there are no points in {', '.join(worthless)}, so it has no grade to export. For "
            f"its feedback, run `hoggfit course results --notebooks {' '.join(worthless)}`."
        )
        if not (names := [name for name in names if name not in worthless]):
            raise InputError(f"Nothing was written: {reason}")
        warnings.append(reason)
    grades = Grades(facts, students, {name: maxima[name] for name in names}, column)
    template = template or lms.new_template(grades)

    sent, left_out = feedback_zip.write(course, zip_path, lms.feedback_files(grades, template))
    filled = lms.fill(grades, template, sent)
    files.write_csv(path, filled.rows, filled.delimiter)
    with gradebook.change():
        record_export(facts, stored_path, grades.students, names)

    warnings += [*filled.warnings, *left_out]
    if waiting := sum(student.needs_person_for(names) for student in grades.students):
        warnings.append(
            f"{waiting} student(s) have flags, or unmarked answers that count as 0: run "
            "`hoggfit course mark`, and export again."
        )
    return Exported(names, zip_path, len({file.student.id for file in sent}), warnings)
