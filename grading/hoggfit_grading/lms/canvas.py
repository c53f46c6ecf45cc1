"""Read Canvas's download and gradebook export, and write the grades and feedback that it imports.

Canvas reads a user's id and an attachment's id from a feedback file's name, and gives the file to
that user's whole group.
"""

import re
from collections import defaultdict
from collections.abc import Collection, Iterator, Sequence
from dataclasses import replace
from difflib import get_close_matches
from pathlib import Path, PurePosixPath

from hoggfit._errors import InputError
from hoggfit_grading.course.facts import Facts, KnownSender, Student, Upload
from hoggfit_grading.course.results import StudentResult
from hoggfit_grading.course.uploads import find_upload
from hoggfit_grading.files import as_number, as_text
from hoggfit_grading.intake.class_list import (
    ClassList,
    Row,
    letters_and_digits,
    normalise_text,
    parse_points,
    read_row,
)
from hoggfit_grading.intake.listing import File
from hoggfit_grading.intake.senders import Sender, SendersByFile
from hoggfit_grading.lms.interface import (
    MAX_LABEL_LENGTH,
    FeedbackFile,
    FilledTable,
    GradedLms,
    Grades,
    Template,
    ids_and_names,
    match_decimal_mark,
)

# Canvas: "name_LATE_user_upload_file", where LATE is optional and user and upload are numbers. With
# anonymous grading it starts "LATE_anon_id_" instead.
_ANONYMOUS = re.compile(r"(?P<late>LATE_)?anon_(?P<id>[^_]+)_(?P<rest>.+)", re.S)
_CANVAS_USER = re.compile(r"(?=(?P<late>_LATE|_late)?_(?P<id>\d+)_(?P<rest>.+))", re.S)
_CANVAS_FILE = re.compile(
    r"(?P<upload>[1-9]\d{0,17})_(?P<file>.+)|(?P<typed>(text|link)\.html)", re.S
)
# A date such as 2027_02_01, whose numbers must not be mistaken for Canvas's ids.
_DATE = re.compile(r"(20\d\d_[01]?\d_[0-3]?\d|[0-3]?\d_[0-3]?\d_20\d\d)(?!\d)")
_MIN_CANVAS_ID_DIGITS = 3  # a shorter number is more likely part of a name, as in "group_12"

# The columns that say who a student is, in the order that Canvas's importer insists on.
_STUDENT_HEADINGS = (
    *("Student", "LastName", "FirstName", "ID", "SIS User ID", "SIS Login ID"),
    *("Integration ID", "Root Account", "Section"),
)
_POINTS_POSSIBLE = "Points Possible"
_ASSIGNMENT_ID = re.compile(r" ?\(\d+\)$")  # Canvas puts it after each assignment's title
# Canvas's importer drops a column whose title holds one of these, as it takes it for a total.
_RESERVED = re.compile(r"(Current|Final) (Score|Points|Grade)|Override (Score|Grade)")
# Reasons why feedback cannot be delivered. Each completes "feedback is left out, since ...".
_NO_ATTACHMENT = (
    "Canvas needs a file of theirs to attach it to: grade the assignment's download, "
    "with its file names as they came"
)
_OTHER_USER = "their work came under another Canvas user's id"


def _parse_canvas_name(file: File) -> Iterator[tuple[Sender, File]]:
    """Yield each (sender, renamed file) that a Canvas file name could stand for.

    There is more than one if, for example, a group's name ends in a number.
    """
    name = file.path.name
    if anonymous := _ANONYMOUS.fullmatch(name):
        splits = [(Sender("anonymous", anonymous["id"]), anonymous)]
    else:
        matches = (
            m for m in _CANVAS_USER.finditer(name, 1) if not _DATE.match(name, m.start("id"))
        )
        splits = [(Sender("canvas", m["id"], name[: m.start()]), m) for m in matches]
    for sender, split in splits:
        rest = _CANVAS_FILE.fullmatch(split["rest"])
        # Canvas strips a number between underscores from a name, so the rest is the file's own.
        if rest and not re.search(r"_\d+_|_LATE$|_late$", sender.name):
            path = PurePosixPath(rest["file"] or rest["typed"])
            age = (int(rest["upload"] or 0), 0)
            yield sender, replace(file, path=path, age=age, late=bool(split["late"]), uploaded=True)


def _find_senders(files: list[File], known_ids: Collection[str]) -> SendersByFile:
    """Find the senders of the top-level files that Canvas named."""

    def plausibility(reading: tuple[Sender, File]) -> tuple[bool, bool]:
        sender, _ = reading
        return sender.id in known_ids, len(sender.id) >= _MIN_CANVAS_ID_DIGITS

    found = {}
    for file in (file for file in files if len(file.path.parts) == 1):
        if readings := list(_parse_canvas_name(file)):
            found[file] = max(readings, key=plausibility)
    # In a real download, an id has one name. Other files only happen to have numbers in them.
    names = defaultdict(set)
    for sender, _ in found.values():
        names[sender.id].add(sender.name)
    return {file: reading for file, reading in found.items() if len(names[reading[0].id]) == 1}


def is_test_student(sender: Sender) -> bool:
    """Return whether a sender is the dummy that Canvas makes for its Student View."""
    name = letters_and_digits(sender.name)
    return sender.kind == "canvas" and name in ("studenttest", "teststudent")


def _student_columns(class_list: ClassList) -> list[int]:
    """Return the indices of the columns that say who a student is, in Canvas's own order."""
    found = (class_list.column(heading) for heading in _STUDENT_HEADINGS)
    return [index for index in found if index is not None]


def _canvas_id(facts: Facts, student: Student) -> str | None:
    """Return a student's Canvas id from a class list or a download, or else their own id.

    Return None for a team or for anonymous work.
    """
    if known := student.keys.get("canvas"):
        return known
    senders = {sender.kind: sender.id for sender in facts.senders.of(student.id)}
    if student.team or set(senders) == {"anonymous"}:
        return None
    return senders.get("canvas", student.id)


def _assignment_column(class_list: ClassList, title: str) -> int | None:
    """Return the index of the assignment's column, or None if the table lacks it.

    `title` may be given with or without the id that Canvas puts after it in brackets.
    """
    header = [normalise_text(text) for text in class_list.table[0]]
    bare = [_ASSIGNMENT_ID.sub("", text) for text in header]
    for headings in (header, bare):
        found = [k for k, text in enumerate(headings) if text == normalise_text(title)]
        if len(found) > 1:
            options = " or ".join(repr(class_list.table[0][k]) for k in found)
            raise InputError(f"Two assignments are called {title!r}: give --column {options}.")
        if found:
            if found[0] in _student_columns(class_list):
                raise InputError(f"{title!r} is not an assignment: name another with --column.")
            return found[0]
    return None


def _points_row(class_list: ClassList) -> list[str] | None:
    """Return the row that gives each assignment's points possible, if there is one."""
    return next(
        (
            row
            for row in class_list.table[1:]
            if normalise_text(_POINTS_POSSIBLE) in map(normalise_text, row)
        ),
        None,
    )


def _add_assignment(class_list: ClassList, title: str, points: float) -> int:
    """Append a column for a new assignment, and return its index."""
    header = class_list.table[0]
    if (possible := _points_row(class_list)) is None:
        possible = [""] * len(header)
        possible[_student_columns(class_list)[0]] = _POINTS_POSSIBLE
        class_list.table.insert(1, possible)
    column_index = len(header)
    for row in class_list.table:
        row.insert(
            column_index, title if row is header else f"{points:g}" if row is possible else ""
        )
    return column_index


def _excused(cell: str) -> str:
    """Return the reason to leave a grade alone if the student is excused, and otherwise ""."""
    return "Canvas has them excused" if normalise_text(cell) in ("ex", "excused") else ""


def _fill_column(
    grades: Grades, template: Template, title: str, names: list[str]
) -> tuple[int, list[Row], list[str]]:
    """Put the named notebooks' total in a column. Return its index, rows filled and warnings."""
    class_list, max_points = template.class_list, sum(grades.maxima[name] for name in names)
    warnings = []
    if (found := _assignment_column(class_list, title)) is None and template.is_from_lms:
        titles = [
            _ASSIGNMENT_ID.sub("", h) for h in class_list.table[0] if _ASSIGNMENT_ID.search(h)
        ]
        example = "".join(f", such as {near!r}" for near in get_close_matches(title, titles, 1, 0))
        warnings.append(
            f"the template has no assignment {title!r}, so Canvas will offer to make one. "
            f"To fill in one that is there{example}, name it with --column."
        )
    index = _add_assignment(class_list, title, max_points) if found is None else found
    if reserved := _RESERVED.search(class_list.table[0][index]):
        warnings.append(
            f"Canvas will ignore the column {title!r}, since its title holds {reserved[0]!r}: "
            "rename the assignment, and export again."
        )
    possible = row[index] if (row := _points_row(class_list)) else ""
    if not (points_possible := parse_points(possible)):
        warnings.append(
            f"the template gives no points possible for {title!r}: "
            f"grades are out of {max_points:g}."
        )

    def grade(row: Row, share: float) -> str:
        return match_decimal_mark(possible, as_number(share * (points_possible or max_points)))

    filled, more = template.fill_column(
        grades, names, index, grade, lambda row: _excused(row.cells[index])
    )
    return index, filled, warnings + more


def _feedback_file(
    facts: Facts, student: StudentResult, name: str, found: tuple[KnownSender, Upload] | None
) -> FeedbackFile:
    """Name the feedback that Canvas is to attach to one upload, or say why it cannot."""
    if not found or not found[1].attachment:
        return FeedbackFile(student, [name], obstacle=_NO_ATTACHMENT)
    sender, upload = found
    submitter = facts.students[sender.student]
    if sender.kind == "canvas" and not submitter.team and sender.id != _canvas_id(facts, submitter):
        return FeedbackFile(student, [name], obstacle=_OTHER_USER)
    # Canvas takes the first two numbers between underscores, so the name must add none.
    label = (
        f"{letters_and_digits(sender.name)[:MAX_LABEL_LENGTH]}-feedback"
        if sender.kind == "canvas"
        else "anon"
    )
    # Canvas gives the feedback the name of the student's upload, so the types must match.
    suffix = PurePosixPath(upload.file).suffix.lower()
    suffix = suffix if suffix in (".ipynb", ".zip") else ".html"
    path = f"{label}_{sender.id}_{upload.attachment}_feedback{suffix}"
    return FeedbackFile(student, [name], path, str(upload.attachment))


def _feedback_warnings(facts: Facts, sent: Sequence[FeedbackFile]) -> Iterator[str]:
    """Yield warnings about feedback files that will be misnamed or lack a student's real name."""
    if misnamed := [file.student for file in sent if file.path.endswith(".html")]:
        yield (
            "Canvas names feedback after the student's own file, so "
            f"{ids_and_names(misnamed)} must rename theirs to end in .html."
        )
    if count := len({f.student.id for f in sent if not facts.students[f.student.id].listed}):
        yield (
            f"{count} student(s) are on no list, so their feedback has the name in Canvas's file "
            "names. For their real ones, give your gradebook export as --template."
        )


class Canvas(GradedLms):
    """Canvas, which has one table for the grades of all assignments."""

    name = "canvas"
    has_loose_names = True
    grades_go_to = 'Grades, with "Import"'
    feedback_goes_to = 'each of its assignments, with "Re-Upload Submissions"'

    def find_senders(self, files: list[File], known_ids: Collection[str]) -> SendersByFile:
        return _find_senders(files, known_ids)

    def recognises(self, class_list: ClassList) -> bool:
        needed = (["section"], ["id"], ["student", "lastname"])
        return all(class_list.column(*headings) is not None for headings in needed)

    def read_rows(self, class_list: ClassList, senders: Collection[str]) -> list[Row]:
        rows = [
            read_row(class_list, c, canvas=("id",), sis=("sisuserid",))
            for c in class_list.table[1:]
        ]
        for row in (row for row in rows if not row.first_name and row.last_name.count(",") == 1):
            row.last_name, row.first_name = (part.strip() for part in row.last_name.split(","))
        # Canvas adds rows of settings, and a dummy student.
        return [row for row in rows if row.keys and row.name != "Test Student"]

    def require_template(self, class_list: ClassList) -> None:
        if class_list.kind != self.name:
            lacking = [h for h in ("Student", "ID", "Section") if class_list.column(h) is None]
            raise InputError(
                f"{class_list.path} has no column headed {' or '.join(lacking)}: "
                "export it from Canvas's gradebook."
            )

    def new_template(self, grades: Grades) -> Template:
        header = ["Student", "ID", "SIS User ID", "SIS Login ID", "Section"]
        ids = {}
        for student in sorted(grades.facts.students, key=lambda student: student.id):
            if user_id := _canvas_id(grades.facts, student):
                cells = [as_text(student.name or student.id), as_text(user_id), "", "", ""]
                ids[Row(cells, "", student.name, {})] = student.id
        table = [header, *(row.cells for row in ids)]
        return Template(ClassList(Path(), "plain", table, ",", rows=list(ids)), ids)

    def feedback_files(self, grades: Grades, template: Template) -> Iterator[FeedbackFile]:
        """Yield a file for each upload.

        If the notebooks form one assignment, one that was also in a later notebook's upload shares
        that upload's file, and the feedback names any that is missing, since the grade counts it.
        """
        for student in grades.students:
            chosen: list[tuple[str, Upload | None, FeedbackFile]] = []
            for name in reversed(grades.to_report(student)):
                submitter = grades.submitter(student, name).id
                found = find_upload(grades.facts, submitter, name, ("canvas", "anonymous"))
                upload = found[1] if found else None
                for owner, other, file in chosen:
                    came_along = owner == submitter and other and name in other.notebooks
                    if other == upload or (grades.column and came_along):
                        file.names.insert(0, name)
                        break
                else:
                    if upload or student.score_on([name]) is not None:
                        file = _feedback_file(grades.facts, student, name, found)
                        chosen.append((submitter, upload, file))
            if grades.column and chosen:
                covered = {name for *_, file in chosen for name in file.names}
                latest = chosen[0][2]
                latest.names = [n for n in grades.maxima if n in latest.names or n not in covered]
            yield from (file for *_, file in chosen)

    def fill(self, grades: Grades, template: Template, sent: Sequence[FeedbackFile]) -> FilledTable:
        """Fill in a column for each notebook, or one for their sum, scaled to its points possible.

        Canvas takes every cell as a grade, and a blank one as the order to clear it. The template
        may be older than the grades in Canvas, so its other assignments are left out, and so are
        the students who get no grade.
        """
        class_list, names = template.class_list, list(grades.maxima)
        columns = {grades.column: names} if grades.column else {name: [name] for name in names}
        filled, warnings = {}, []
        for title, summed in columns.items():
            index, rows, more = _fill_column(grades, template, title, summed)
            filled[index] = set(rows)
            warnings += [text if len(columns) == 1 else f"in {title}, {text}" for text in more]
        rows = [row for row in class_list.rows if any(row in done for done in filled.values())]
        for index, done in filled.items():
            if copied := [row.name or row.cells[0] for row in rows if row not in done]:
                warnings.append(
                    f"in {class_list.table[0][index]}, any grade that Canvas has for "
                    f"{'; '.join(copied)} will be replaced by the template's, or else cleared. "
                    "To avoid that, export one notebook at a time."
                )
        kept = [*_student_columns(class_list), *filled]
        table = [class_list.table[0], _points_row(class_list), *(row.cells for row in rows)]
        return FilledTable(
            [[cells[k] for k in kept] for cells in table if cells],
            class_list.delimiter,
            [*warnings, *_feedback_warnings(grades.facts, sent)],
        )
