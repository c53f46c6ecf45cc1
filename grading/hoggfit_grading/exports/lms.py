"""Write the grades and feedback for Canvas or Moodle. The template also serves as a roster."""

from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from pathlib import Path

from hoggfit._errors import InputError
from hoggfit_grading import files
from hoggfit_grading.course import class_lists, enrolment
from hoggfit_grading.course.class_lists import Enrolled
from hoggfit_grading.course.roster import Entry, Roster, Scope
from hoggfit_grading.exports import addresses, canvas, feedback_zip, moodle, moodle_comments
from hoggfit_grading.exports.filling import Marks, listed
from hoggfit_grading.intake.class_list import Row, read_class_list
from hoggfit_grading.reports.notices import note_export
from hoggfit_grading.reports.tables import named_results
from hoggfit_grading.reports.totals import StudentResult


@dataclass
class Exported:
    """The `notebooks`, and the zip with their feedback for so many students, if there is one."""

    notebooks: list[str]
    feedback: Path
    students: int
    warnings: list[str]
    results: Sequence[StudentResult]


def _take_in(roster: Roster, lms: str, template: Path, names: Sequence[str]) -> Enrolled:
    sheet = class_lists.read(roster, template)
    (canvas if lms == "canvas" else moodle).require_template(sheet)
    if not enrolment.knows_anyone(roster, sheet):
        return Enrolled(sheet)  # it may be some other class's, so the roster is left alone
    return class_lists.take_in(roster, sheet, Scope(names, is_current=True))


def _require_free(path: Path, template: Path | None) -> None:
    """An export may replace only an earlier export."""
    if template and path.exists() and template.samefile(path):
        raise InputError("That would overwrite the template: choose another --output.")
    with suppress(InputError, OSError):
        # With no template, a worksheet may have ids that no class list would.
        if path.read_bytes().startswith(b"Identifier,") or read_class_list(path).kind != "plain":
            return
    if path.is_dir() or (path.is_file() and path.stat().st_size):
        raise InputError(f"{path} is there already, and is no export: choose another --output.")


def _about_canvas_files(roster: Roster, sent: Sequence[addresses.Parcel]) -> Iterator[str]:
    if misnamed := [parcel.student for parcel in sent if parcel.path.endswith(".html")]:
        yield (
            f"Canvas names feedback after the student's own file, so {listed(misnamed)} must "
            "rename theirs to end in .html."
        )
    if count := len({p.student.id for p in sent if not roster.entries[p.student.id].listed}):
        yield (
            f"{count} student(s) are on no list, so their feedback has the name in Canvas's file "
            "names. For their real ones, give your gradebook export as --template."
        )


def export(
    roster: Roster,
    lms: str,
    path: Path,
    *,
    names: Sequence[str],
    template: Path | None,
    column: str | None,
) -> Exported:
    """Export these notebooks, or all that are graded. Their feedback goes beside the grades."""
    assignments = {a.name: a for a in roster.gradebook.assignments}
    graded = [n for n in roster.course.notebooks if n in assignments and assignments[n].submissions]
    if not set(graded) & set(names or graded):
        raise InputError("None of those notebooks has been graded yet: run `hoggfit grade` first.")
    _require_free(path, template)
    feedback_zip.require_free(zip_path := path.with_name(f"{path.stem}-feedback.zip"))
    enrolled = _take_in(roster, lms, template, names) if template else None
    marks = Marks(named_results(roster), {n: assignments[n].max_score for n in names or graded})

    persons: dict[Row, Entry | None]
    if enrolled:
        sheet, persons = enrolled.sheet, {r: enrolled.persons.get(r) for r in enrolled.sheet.rows}
    elif lms == "canvas":
        sheet, persons = canvas.new_template(roster)
    else:
        sheet, persons = moodle.new_template(roster, marks)
    names = list(marks.maxima)
    if lms == "canvas":
        filled = canvas.fill(marks, sheet, persons, column)
        parcels = addresses.for_canvas(roster, marks.students, names, together=bool(column))
    else:
        filled = moodle.fill(marks, sheet, persons)
        parcels = addresses.for_moodle(roster, marks.students, names, persons if enrolled else {})
    sent, unsent = feedback_zip.write(roster.course, zip_path, parcels)
    reached = {parcel.student.id for parcel in sent}
    if lms == "canvas":
        unsent += _about_canvas_files(roster, sent)
    else:
        unsent += moodle_comments.add(marks, sheet, persons, reached)
    files.write_csv(path, filled.rows, filled.delimiter)
    note_export(roster.course, path, marks.students, names)

    warnings = [*(enrolled.warnings if enrolled else ()), *filled.warnings, *unsent]
    exported = [
        replace(student, notebooks=[n for n in student.notebooks if n.name in marks.maxima])
        for student in marks.students
    ]
    if waiting := sum(bool(student.flags or student.unmarked) for student in exported):
        warnings.append(f"{waiting} student(s) still need a person: see grades.csv.")
    return Exported(names, zip_path, len(reached), warnings, marks.students)
