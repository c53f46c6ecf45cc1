"""The names under which Canvas and Moodle take a feedback file, and who would then receive it.

Canvas reads a user's id and an attachment's from the name, and gives the file to that user's whole
group. Moodle reads a participant's number, or in a team assignment the group's.
"""

import re
from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from pathlib import PurePosixPath

from hoggfit_grading.course.roster import Entry, Roster
from hoggfit_grading.course.uploads import Upload, Uploads
from hoggfit_grading.exports.canvas import canvas_id
from hoggfit_grading.intake.class_list import Row, squashed
from hoggfit_grading.reports.totals import StudentResult

_NO_ATTACHMENT = (
    "Canvas needs a file of theirs to attach it to: grade the assignment's download, "
    "with its file names as they came"
)
_OTHER_USER = "their work came under another Canvas user's id"
_NO_NUMBER = "their number in this assignment is not known: give its worksheet as --template"
_OTHER_TEAM = "their group in Moodle is not the one whose work this is"
_NO_GROUP_NUMBER = "their group's number is not known: it is in the names in Moodle's download"
_NOT_THE_TEAMS = "some of their notebooks are not their present team's: export those on their own"
_TWO_MEANINGS = "their group's number is a participant's too, and some Moodles would mix them up"


@dataclass
class Parcel:
    """A student's feedback on some notebooks. It has a `path` in the zip, or else an `obstacle`.

    Team-mates' parcels have the same `box`, as the LMS gives one file to them all.
    """

    student: StudentResult
    names: list[str]
    path: str = ""
    box: str = ""
    obstacle: str = ""


def _holder(roster: Roster, student: StudentResult, name: str) -> Entry:
    """Whose files a notebook came in, or should have."""
    if work := next((work for work in student.notebooks if work.name == name), None):
        return roster.entries[work.holder]
    entry = roster.entries[student.id]
    teams = (e for e in roster.entries.values() if e.team and e.name == entry.group)
    return next(teams, entry) if entry.group and not entry.seen else entry


def _concerning(student: StudentResult, names: Sequence[str]) -> list[str]:
    """The notebooks that there is something to say of. A file that could not be read counts."""
    graded = [name for name in names if student.score_on([name]) is not None]
    return list(names) if student.problems else graded


def _for_canvas(student: StudentResult, name: str, holder: Entry, upload: Upload | None) -> Parcel:
    if not upload or not upload.attachment:
        return Parcel(student, [name], obstacle=_NO_ATTACHMENT)
    sender = upload.sender
    if sender.kind == "canvas" and not holder.team and sender.id != canvas_id(holder):
        return Parcel(student, [name], obstacle=_OTHER_USER)
    # Canvas takes the first two numbers between underscores, so the name must add none.
    label = f"{squashed(sender.name)[:60]}-feedback" if sender.kind == "canvas" else "anon"
    # It shows the file under the name of the student's own, so it has to be of the same type.
    suffix = PurePosixPath(upload.file).suffix.lower()
    suffix = suffix if suffix in (".ipynb", ".zip") else ".html"
    path = f"{label}_{sender.id}_{upload.attachment}_feedback{suffix}"
    return Parcel(student, [name], path, str(upload.attachment))


def for_canvas(
    roster: Roster, students: Sequence[StudentResult], names: Sequence[str], *, together: bool
) -> Iterator[Parcel]:
    """Each notebook goes to its own assignment's upload, unless all belong `together` in one."""
    uploads = Uploads(roster)
    for student in students:
        chosen: list[tuple[Entry, Upload | None, Parcel]] = []
        for name in reversed(_concerning(student, names)):
            holder = _holder(roster, student, name)
            upload = uploads.find(holder, name, ("canvas", "anonymous"))
            for owner, other, parcel in chosen:
                came_along = together and owner is holder and other and name in other.notebooks
                if other == upload or came_along:
                    parcel.names.insert(0, name)
                    break
            else:
                if upload or student.score_on([name]) is not None:
                    chosen.append((holder, upload, _for_canvas(student, name, holder, upload)))
        yield from (parcel for *_, parcel in chosen)


def _folder(label: str, number: str) -> str:
    """Moodle takes the number after the first underscore."""
    label = re.sub(r"[^\w,'-]+|_", " ", label)[:60].strip() or "Participant"
    return f"{label}_{number}_assignsubmission_file"


class _Moodle:
    """One assignment. `rows` are its worksheet's, or none if there is no template."""

    def __init__(
        self, roster: Roster, names: Sequence[str], rows: Mapping[Row, Entry | None]
    ) -> None:
        self.roster, self.names, self.rows, self.uploads = roster, names, rows, Uploads(roster)
        self.row_of = {person.id: row for row, person in rows.items() if person}
        self.participants = {row.participant for row in rows}
        self.groups: dict[str, list[Row]] = defaultdict(list)
        for row in (row for row in rows if row.group):
            self.groups[row.group].append(row)
        teams = (entry for entry in roster.entries.values() if entry.team)
        self.group_numbers = {t.name: {seen.sender.id for seen in t.seen} for t in teams}

    def _team_folder(self, team: Entry, number: str) -> str:
        """Early releases of Moodle 4 read a group's number as a participant's."""
        members, folder = self.groups[team.name], _folder(team.name, number)
        if number not in self.participants - {row.participant for row in members}:
            return folder
        # Each takes the first folder whose number it knows, so a member's own can go before it.
        if all(self.group_numbers.get(group) for group in self.groups):
            taken = set().union(*self.group_numbers.values())
            for row in (row for row in members if row.participant not in taken):
                return f"{_folder(team.name, row.participant)}/{folder}"
        return ""

    def _did(self, team: Entry, name: str) -> bool:
        """Whether everyone in the worksheet's group had a part in this work."""
        people = (self.rows[row] for row in self.groups[team.name])
        members = team.members.get(name)
        return not members or all(person and person.id in members for person in people)

    def parcel(self, student: StudentResult, last: str) -> Parcel:
        """The assignment is taken to be that of their `last` notebook."""
        holder, row = _holder(self.roster, student, last), self.row_of.get(student.id)
        upload = self.uploads.find(holder, last, ("moodle",))
        number = upload.sender.id if upload and upload.sender.id.isdigit() else ""
        parcel = Parcel(student, list(self.names))
        if holder.team and upload:
            parcel.names = [n for n in self.names if _holder(self.roster, student, n) is holder]
            if self.rows and not (row and row.group == holder.name and self._did(holder, last)):
                parcel.obstacle = _OTHER_TEAM
            elif not number:
                parcel.obstacle = _NO_GROUP_NUMBER
            else:
                parcel.box = self._team_folder(holder, number)
                parcel.obstacle = "" if parcel.box else _TWO_MEANINGS
        elif row and row.group and number != row.participant:
            parcel.obstacle = _NO_GROUP_NUMBER
        elif row:
            parcel.box = _folder(row.name, row.participant)
        elif self.rows:
            parcel.obstacle = "the template has no row for them"
        elif upload and number:
            parcel.box = _folder(upload.sender.name, number)
        else:
            parcel.obstacle = _NO_NUMBER
        parcel.path = parcel.box and f"{parcel.box}/feedback.html"
        return parcel


def for_moodle(
    roster: Roster,
    students: Sequence[StudentResult],
    names: Sequence[str],
    rows: Mapping[Row, Entry | None],
) -> Iterator[Parcel]:
    """By the worksheet's `rows`, or if there are none by the download's own names."""
    moodle = _Moodle(roster, names, rows)
    for student in students:
        if concerning := _concerning(student, names):
            yield (parcel := moodle.parcel(student, concerning[-1]))
            if student.score_on(rest := [n for n in names if n not in parcel.names]) is not None:
                yield Parcel(student, rest, obstacle=_NOT_THE_TEAMS)
