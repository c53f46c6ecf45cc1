"""Name each feedback file so that Moodle delivers it to the right students.

Moodle reads a participant's number from the name or, in a team assignment, the group's number.
"""

import re
from collections import defaultdict
from collections.abc import Iterator

from hoggfit_grading.course.facts import Student
from hoggfit_grading.course.results import StudentResult
from hoggfit_grading.course.uploads import find_upload
from hoggfit_grading.intake.class_list import Row
from hoggfit_grading.lms.interface import MAX_LABEL_LENGTH, FeedbackFile, Grades, Template

# Reasons why feedback cannot be delivered. Each completes "feedback is left out, since ...".
_NO_NUMBER = "their number in this assignment is not known: give its worksheet as --template"
_OTHER_TEAM = "their group in Moodle is not the one whose work this is"
_NO_GROUP_NUMBER = "their group's number is not known: it is in the names in Moodle's download"
_NOT_THE_TEAMS = "some of their notebooks are not their present team's: export those on their own"
_AMBIGUOUS_NUMBER = (
    "their group's number is a participant's too, and some Moodles would mix them up"
)


def _folder(label: str, number: str) -> str:
    """Return the name of a Moodle feedback folder.

    Moodle reads the number after the first underscore, so the label must have none. Before
    release 4.1, it ignores a folder whose name lacks the last underscore.
    """
    label = re.sub(r"[^\w,'-]+|_", " ", label)[:MAX_LABEL_LENGTH].strip() or "Participant"
    return f"{label}_{number}_assignsubmission_file_"


class _Assignment:
    """The naming of feedback files for one assignment."""

    def __init__(self, grades: Grades, template: Template) -> None:
        self.grades = grades
        self.facts = grades.facts
        self.ids = template.ids
        self.rows = template.class_list.rows if template.is_from_lms else []
        self.row_of = {self.ids[row]: row for row in self.rows if row in self.ids}
        self.participants = {row.participant for row in self.rows}
        self.groups: dict[str, list[Row]] = defaultdict(list)
        for row in (row for row in self.rows if row.group):
            self.groups[row.group].append(row)
        teams = (student for student in self.facts.students if student.team)
        self.group_numbers = {t.name: {s.id for s in self.facts.senders.of(t.id)} for t in teams}

    def _team_folder(self, team: Student, number: str) -> str:
        """Return the folder for a team's feedback, or "" if it could reach someone else.

        Early releases of Moodle 4 read a group's number as a participant's.
        """
        members = self.groups[team.name]
        folder = _folder(team.name, number)
        if number not in self.participants - {row.participant for row in members}:
            return folder
        # Every release uses the first folder in the path whose number it knows. So put the
        # group's folder inside a member's, if that member's number is not also a group's.
        if all(self.group_numbers.get(group) for group in self.groups):
            taken = set().union(*self.group_numbers.values())
            for row in (row for row in members if row.participant not in taken):
                return f"{_folder(team.name, row.participant)}/{folder}"
        return ""

    def _group_did_work(self, team: Student, name: str) -> bool:
        """Return whether everyone in the worksheet's group was in the team for this notebook."""
        members = {m.student for m in self.facts.members.of(team.id) if m.notebook == name}
        return not members or all(self.ids.get(row) in members for row in self.groups[team.name])

    def has_only_other_problems(self, student: StudentResult) -> bool:
        """Return whether a student has no work here, and their problems are another week's."""
        row = self.row_of.get(student.id)
        if not row or row.group or student.score_on(self.grades.maxima) is not None:
            return False
        senders = (s for s in self.facts.senders.of(student.id) if self.facts.problems.of(s.key))
        return all(sender.kind == "moodle" and sender.id != row.participant for sender in senders)

    def feedback_file(self, student: StudentResult, last: str) -> FeedbackFile:
        """Name a student's feedback file, for the assignment in which notebook `last` came."""
        submitter = self.grades.submitter(student, last)
        row = self.row_of.get(student.id)
        sender, _ = find_upload(self.facts, submitter.id, last, ["moodle"]) or (None, None)
        number = sender.id if sender and sender.id.isdigit() else ""
        file = FeedbackFile(student, list(self.grades.maxima))
        if submitter.team and sender:
            file.names = [n for n in file.names if self.grades.submitter(student, n) == submitter]
            if self.rows and not (
                row and row.group == submitter.name and self._group_did_work(submitter, last)
            ):
                file.obstacle = _OTHER_TEAM
            elif not number:
                file.obstacle = _NO_GROUP_NUMBER
            else:
                file.destination = self._team_folder(submitter, number)
                file.obstacle = "" if file.destination else _AMBIGUOUS_NUMBER
        elif row and row.group and number != row.participant:
            file.obstacle = _NO_GROUP_NUMBER
        elif row:
            file.destination = _folder(row.name, row.participant)
        elif self.rows:
            file.obstacle = "the template has no row for them"
        elif sender and number:
            file.destination = _folder(sender.name, number)
        else:
            file.obstacle = _NO_NUMBER
        file.path = f"{file.destination}/feedback.html" if file.destination else ""
        return file


def feedback_files(grades: Grades, template: Template) -> Iterator[FeedbackFile]:
    """Yield each student's file. Numbers come from the worksheet, or else from the download."""
    assignment = _Assignment(grades, template)
    for student in grades.students:
        to_report = grades.to_report(student)
        if to_report and not assignment.has_only_other_problems(student):
            file = assignment.feedback_file(student, to_report[-1])
            yield file
            rest = [name for name in grades.maxima if name not in file.names]
            if student.score_on(rest) is not None:
                yield FeedbackFile(student, rest, obstacle=_NOT_THE_TEAMS)
