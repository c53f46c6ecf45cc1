"""Read Moodle's download and grading worksheet, and fill in the worksheet for it to import."""

import re
from collections import Counter
from collections.abc import Collection, Iterator, Sequence
from dataclasses import replace
from pathlib import Path, PurePosixPath

from hoggfit._errors import InputError
from hoggfit_grading.course.facts import Facts
from hoggfit_grading.course.uploads import find_upload, uploads_of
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
from hoggfit_grading.lms import moodle_comments, moodle_feedback
from hoggfit_grading.lms.interface import (
    FeedbackFile,
    FilledTable,
    GradedLms,
    Grades,
    Template,
    match_decimal_mark,
)

# Moodle: "Name_123_assignsubmission_file". Its default group has no number.
_MOODLE = re.compile(
    r"(?P<name>.*?)(?:_(?P<id>\d+))?_assignsubmission_[a-z]+(?:_(?P<file>.*))?", re.S
)
_PARTICIPANT = re.compile(r"\D+?(\d+)\s*")  # Moodle's "Participant 123", in any language
_DATE_AND_TIME = re.compile(r"\d{4}.*\d:\d\d")  # a year, and later a time of day
_NO_TEMPLATE_WARNING = (
    "with no --template, each row has the number in the download, or the last seen for it. That "
    "is wrong for a team's work: give the grading worksheet to be sure."
)


def _sender_in(folder: str) -> Sender | None:
    """Return the sender in a Moodle folder or file name, or None if it is not such a name.

    With blind marking, Moodle calls everyone "Participant", and the sender's name is left empty.
    """
    if not (match := _MOODLE.fullmatch(folder)):
        return None
    name = "" if match["name"] == "Participant" else match["name"]
    return Sender("moodle", match["id"] or match["name"], name)


def _find_senders(files: list[File]) -> SendersByFile:
    """Find the senders of the files that Moodle named."""
    found = {}
    for file in files:
        top, *rest = file.path.parts
        if (match := _MOODLE.fullmatch(top)) and (sender := _sender_in(top)):
            path = PurePosixPath(*rest or [match["file"] or top])
            found[file] = sender, replace(file, path=path, uploaded=True)
    senders = {sender for sender, _ in found.values()}
    if len(senders) > 2 and len({sender.name for sender in senders}) == 1:
        # Three or more senders with one name: it must be "Participant" in another language.
        return {file: (replace(s, name=""), inner) for file, (s, inner) in found.items()}
    return found


def _read_rows(class_list: ClassList, senders: Collection[str]) -> list[Row]:
    """Read the students in a Moodle grading worksheet.

    The headings are in the site's language. If that is not English, columns are recognised by their
    contents. The names of `senders` show the column of groups.
    """
    id_column = class_list.column("identifier") or 0
    rows = [
        read_row(class_list, cells, sis=("idnumber",))
        for cells in class_list.table[1:]
        if _PARTICIPANT.fullmatch(cells[id_column])
    ]
    columns = [[row.cells[k] for row in rows] for k in range(len(class_list.table[0]))]
    translated = class_list.column("grade") is None
    time_column = class_list.column("last modified (submission)")
    if translated:
        time_column = next(
            (k for k, texts in enumerate(columns) if any(map(_DATE_AND_TIME.search, texts))), None
        )
        # The second column has names, which mostly differ, or else statuses, which mostly repeat.
        has_names = len(columns) > 1 and len(set(columns[1])) > len(rows) / 2
        other_columns = columns[1 + has_names :]
        emails = next(
            (texts for texts in other_columns if all("@" in text for text in texts)), None
        )
        groups = next(
            (texts for texts in other_columns if set(map(letters_and_digits, texts)) & {*senders}),
            None,
        )
        for k, row in enumerate(rows):
            row.last_name = row.last_name or (columns[1][k] if has_names else "")
            if emails:
                row.keys["email"] = emails[k].strip()
            if groups:
                row.group = groups[k]
    for row in rows:
        row.participant = re.findall(r"\d+", row.cells[id_column])[-1]
        row.handed_in = "" if time_column is None else row.cells[time_column].strip(" -")
        status = normalise_text(class_list.cell(row.cells, "status"))
        row.late = bool(re.search(r"\blate\b", status))
        extension = status.partition("extension granted until")[2]
        row.extended_until = extension.split(" - ")[0].lstrip(": ")
    return rows


def _maximum_column(class_list: ClassList) -> int | None:
    """Return the index of the "Maximum Grade" column, or None if there is none.

    In another language, it is the last column that has the same decimal number in every row.
    """
    if (named := class_list.column("maximum grade")) is not None:
        return named
    for k in reversed(range(2, len(class_list.table[0]))):
        texts = {row.cells[k] for row in class_list.rows}
        if len(texts) == 1 and re.fullmatch(r"\d+[.,]\d+", texts.pop()):
            return k
    return None


def _is_locked(class_list: ClassList, row: Row) -> bool:
    """Return whether the worksheet says that this row's grade cannot be changed."""
    return normalise_text(class_list.cell(row.cells, "grade can be changed")) == "no"


def _came_with(facts: Facts, row: Row, student: str) -> set[str] | None:
    """Return the notebooks in one row's upload, without those that only came along again.

    Return None if no upload to this assignment has been graded.
    """
    uploads = uploads_of(facts, student, ["moodle"])
    own = [upload for sender, upload in uploads if sender.id == row.participant]
    earlier = uploads[: next((k for k, (_, upload) in enumerate(uploads) if upload in own), 0)]
    if not own and row.group:
        members = (member for member in facts.members if member.student == student)
        if shown := {m.notebook for m in members if m.participant == row.participant}:
            return shown
        # A group keeps its number all term, so a new worksheet is taken to be of its last upload.
        teams = (team.id for team in facts.students if team.team and team.name == row.group)
        uploads = [pair for team in teams for pair in uploads_of(facts, team, ["moodle"])]
        own, earlier = [upload for _, upload in uploads[-1:]], uploads[:-1]
    if not own:
        return None
    came_before = {name for _, upload in earlier for name in upload.notebooks}
    new = {name for upload in own for name in upload.notebooks} - came_before
    return new.union(*(upload.about for upload in own))


class Moodle(GradedLms):
    """Moodle, which has a worksheet for each assignment, and numbers the students anew in each."""

    name = "moodle"
    grades_go_to = 'the assignment, with "Upload grading worksheet"'
    feedback_goes_to = (
        'the assignment, with "Upload multiple feedback files in a zip" (it needs Feedback files)'
    )
    advice = (
        "Upload the worksheet first, and the zip second: Moodle skips any row whose grade or "
        "feedback has changed since the worksheet was downloaded. To correct grades later, "
        'download it again for --template, or tick "Allow updating records that have been modified '
        'more recently in Moodle than in the spreadsheet". With that ticked, anyone who gets no '
        "grade from hoggfit goes back to the template's grade and comment."
    )

    def find_senders(self, files: list[File], known_ids: Collection[str]) -> SendersByFile:
        return _find_senders(files)

    def sender_of_folder(self, name: str) -> Sender | None:
        return _sender_in(name)

    def recognises(self, class_list: ClassList) -> bool:
        # In any language, a worksheet starts each row with the same word and a number, and has a
        # column that holds the same maximum grade in every row.
        first, *others = list(zip(*class_list.table[1:], strict=False)) or [()]
        words = {re.sub(r"\d+\s*$", "", text) for text in first}
        numbered = (
            len(words) == 1 and len(words.pop()) > 2 and all(map(_PARTICIPANT.fullmatch, first))
        )
        has_maximum = any(len({*c}) == 1 and re.fullmatch(r"\d+[.,]\d+", c[0]) for c in others)
        return class_list.column("identifier") is not None or (numbered and has_maximum)

    def read_rows(self, class_list: ClassList, senders: Collection[str]) -> list[Row]:
        return _read_rows(class_list, senders)

    def require_template(self, class_list: ClassList) -> None:
        max_column = _maximum_column(class_list) if class_list.kind == self.name else None
        if max_column is None or not all(
            parse_points(row.cells[max_column]) for row in class_list.rows
        ):
            raise InputError(
                f"{class_list.path} lacks the participants or their maximum grade: "
                "download the grading worksheet of an assignment that is graded in points."
            )

    def notebooks_for(self, facts: Facts, template: Template) -> list[str] | None:
        """Return the notebooks that most of a worksheet's uploads were for."""
        if not any(sender.kind == self.name for sender in facts.senders):
            return None
        found = list(filter(None, (_came_with(facts, *pair) for pair in template.ids.items())))
        counts = Counter(name for names in found for name in names)
        return sorted(name for name, count in counts.items() if count > len(found) / 2)

    def new_template(self, grades: Grades) -> Template:
        facts = grades.facts
        header = ["Identifier", "Full name", "Grade", "Maximum Grade", "Last modified (grade)"]
        max_points = as_number(sum(grades.maxima.values()))
        ids = {}
        for student in grades.students:
            person = facts.students[student.id]
            graded = [work.name for work in student.notebooks if work.name in grades.maxima]
            if not graded or person.team:
                continue
            if found := find_upload(facts, person.id, max(graded), [self.name]):
                participant = found[0].id
            else:  # participant numbers rise, so the largest is the latest
                seen = [s.id for s in facts.senders.of(person.id) if s.kind == self.name]
                numbers = [*seen, *person.participants] or [person.id]
                participant = max(numbers, key=lambda number: (len(number), number))
            cells = [f"Participant {participant}", as_text(person.name), "", max_points, "-"]
            ids[Row(cells, "", person.name, {})] = person.id
        table = [header, *(row.cells for row in ids)]
        return Template(ClassList(Path(), "plain", table, ",", rows=list(ids)), ids)

    def feedback_files(self, grades: Grades, template: Template) -> Iterator[FeedbackFile]:
        return moodle_feedback.feedback_files(grades, template)

    def fill(self, grades: Grades, template: Template, sent: Sequence[FeedbackFile]) -> FilledTable:
        """Fill in each student's total, scaled to the maximum grade, and a summary of their marks.

        Grades are clipped to the worksheet's range, since Moodle skips any outside it.
        """
        class_list = template.class_list
        max_column = _maximum_column(class_list) or 0
        clipped = []

        def grade(row: Row, share: float) -> str:
            maximum = parse_points(row.cells[max_column]) or 0
            if round(share * maximum, 2) > maximum:
                clipped.append(f"{template.ids[row]} {row.name} ({as_number(share * maximum)})")
            points = min(max(share, 0), 1) * maximum
            if template.is_from_lms:
                return match_decimal_mark(row.cells[max_column], f"{points:.2f}")
            return as_number(points)

        def locked(row: Row) -> str:
            return "Moodle has it locked" if _is_locked(class_list, row) else ""

        # In any language, the grade comes just before the maximum.
        grade_column = class_list.column("grade") or max_column - 1
        filled, warnings = template.fill_column(
            grades, list(grades.maxima), grade_column, grade, locked
        )
        if clipped:
            warnings.append(
                "Moodle takes no grade above the maximum, so the extra credit is cut off for "
                f"{'; '.join(clipped)}."
            )
        if template.is_from_lms:
            warnings += moodle_comments.add(grades, template, filled, sent, max_column)
        else:
            no_comments = "comments need --template, since any in Moodle would be replaced unseen."
            warnings = [_NO_TEMPLATE_WARNING, *warnings, no_comments]
        # Moodle reads commas, whatever a spreadsheet has since saved the file with.
        return FilledTable(
            [class_list.table[0], *(row.cells for row in class_list.rows)], ",", warnings
        )
