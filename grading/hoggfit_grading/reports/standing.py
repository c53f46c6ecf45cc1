"""Read every student's marks out of the gradebook, as they now stand."""

from collections import defaultdict
from typing import Any

from hoggfit.workbook.verdict import Verdict, score
from hoggfit_grading.course import appeals, dates, grade_rows, rubrics
from hoggfit_grading.course.appeals import Decision, Wrong
from hoggfit_grading.course.folder import Course
from hoggfit_grading.course.grade_rows import NO_NOTEBOOK, GradeRow, mark_on
from hoggfit_grading.course.identity import Directory
from hoggfit_grading.course.records import Record, read_problems, read_record
from hoggfit_grading.course.roster import Entry, Roster
from hoggfit_grading.course.teams import present_members
from hoggfit_grading.reports import dismissals
from hoggfit_grading.reports.shared_ids import flag_shared_ids
from hoggfit_grading.reports.totals import NotebookResult, PartResult, StudentResult

_OWN, _CONFIRMED_TEAM, _ASSUMED_TEAM = range(3)  # claims to a notebook, strongest first
_NO_REASON = "Your instructor gave credit for this answer."


def regrade_command(course: Course) -> str:
    """What brings every mark up to date with the solutions."""
    where = "" if course.root.name == "course" else f" --course {course.root.name}"
    return f"`hoggfit grade {course.root.name}/submitted{where}`"


def doubt_about(row: GradeRow, record: Record) -> str:
    """Why a person should look at one mark, if they should."""
    doubt = ""
    if row.needs_manual_grade and row.cell in record.changed:
        doubt = "the answer, or what it earns, has changed since it was marked by hand"
    elif row.needs_manual_grade and (mark := mark_on(record, row.cell)):
        doubt = mark.doubt
    if row.manual_score is not None and not 0 <= row.manual_score <= row.max_score + 1e-6:
        return doubt or f"its mark of {row.manual_score:g} is more than it is worth, or below 0"
    return doubt


class _Reader:
    """The whole gradebook, read in a few queries."""

    def __init__(self, roster: Roster) -> None:
        self.course, gradebook = roster.course, roster.gradebook
        self._gradebook = gradebook
        names = set(self.course.notebooks) & set(self.course.settings.get("generated", {}))
        self._checks = {name: self.course.checks_digest(name) for name in names}
        self._grades: dict[str, list[GradeRow]] = defaultdict(list)
        for row in grade_rows.every_grade(gradebook):
            self._grades[row.work].append(row)
        self._comments = grade_rows.comments(gradebook)
        self._decisions = appeals.every_decision(gradebook)
        self._rubrics = rubrics.shown_to_students(gradebook)
        self._ticks = rubrics.read_ticks(gradebook) if self._rubrics else {}
        self.submissions: dict[str, dict[str, Any]] = defaultdict(dict)
        for submission in grade_rows.submissions(gradebook):
            if submission.name in names:
                self.submissions[submission.student_id][submission.name] = submission

    def _appealed(self, row: GradeRow, record: Record) -> tuple[GradeRow, Decision | None]:
        """The grade, with its automatic mark brought up to date with the decisions on appeals."""
        decisions = self._decisions.get(f"{row.notebook}/{row.cell}")
        if decisions is None or not (wrong := Wrong.of(row, record)):
            return row, None
        decision = appeals.best_for(wrong, decisions)
        earned = score(Verdict("wrong", (decision or wrong.mark).credit, ""), row.max_score)
        if earned != row.auto_score:
            grade_rows.update_grade(self._gradebook, row.id, auto_score=earned)
        return row._replace(auto_score=earned), decision if row.manual_score is None else None

    def _part(self, row: GradeRow, record: Record, commented: set[str]) -> PartResult:
        """A grade has no mark in the record if plain nbgrader gave it."""
        mark = mark_on(record, row.cell)
        row, decision = self._appealed(row, record)
        by_hand, in_full = row.manual_score is not None, bool(decision and decision.credit == 1)
        given = row.score
        doubt = "" if in_full else doubt_about(row, record)
        if doubt and not given:
            status = "flagged"
        elif by_hand or given is None:
            status = "marked" if by_hand else "unmarked"
        elif mark and not in_full:
            status = mark.status
        else:
            status = "correct" if given == row.max_score else "wrong"

        part = mark.part if mark else row.cell.removesuffix("-check")
        answer = mark.answer if mark else part
        # A comment is shown once, even if several tests share the answer.
        comment = "" if answer in commented else self._comments.get((row.work, answer), "")
        commented.add(answer)
        verdict = (mark and mark.verdict) or Verdict("unattempted", 0, "")
        rubric = self._rubrics.get(f"{row.notebook}/{row.cell}")
        ticks = rubrics.ticks_of(row, rubric, self._ticks)
        return PartResult(
            part,
            answer,
            (given or 0.0) + row.extra_credit,
            row.max_score,
            status,
            verdict.message,
            verdict.cause,
            comment,
            doubt,
            verdict.seeded_by,
            appeal=(decision.reason or _NO_REASON) if decision else "",
            missed=rubric.missed(ticks) if rubric and ticks is not None else (),
            grade=row.id,
        )

    def notebook(self, submission: Any, student: str) -> NotebookResult:
        """A submission as it counts for one student: its holder, or a member of that team."""
        course, name, holder = self.course, submission.name, submission.student_id
        (notebook,) = submission.notebooks
        record = read_record(course, holder, name) or Record(checks=self._checks[name])
        order = {mark.cell: k for k, mark in enumerate(record.marks)}
        rows = sorted(self._grades[notebook.id], key=lambda row: order.get(row.cell, 0))
        commented: set[str] = set()
        parts = [self._part(row, record, commented) for row in rows]
        result = NotebookResult(name, holder, parts, record.repairs, replacement=record.replacement)
        result.work, result.version = notebook.id, f"{record.original} {self._checks[name]}"
        result.flagged, result.reasons = bool(notebook.flagged), record.all_flags
        if notebook.flagged:
            result.reasons = result.reasons or ["flagged in the formgrader"]
            result.flags += result.reasons
        result.no_notebook = record.original == NO_NOTEBOOK
        if record.checks != self._checks[name] and not result.no_notebook:
            result.flags.append(f"graded before its checks changed: run {regrade_command(course)}")

        days = dates.extension(course, submission, record, student)
        result.days_late = dates.days_late(submission, days)
        result.time_doubt = dates.time_doubt(course, submission, record, days)
        result.flags += filter(None, [result.time_doubt])
        rate = course.settings.get("late_percent_per_day", 0) / 100
        result.penalty = round(min(1, rate * result.days_late) * result.earned, 2)
        if student == holder:  # for the formgrader, and nbgrader's own export
            dates.show_to_nbgrader(submission, days, result.penalty)
        return result


def _claims(roster: Roster) -> dict[str, list[tuple[int, str, str]]]:
    """For each person, (strength, team's id, notebook) for the work of their teams."""
    claims = defaultdict(list)
    for team in roster.entries.values():
        for name, members in team.members.items():
            for student, participant in members.items():
                claims[student].append(
                    (_CONFIRMED_TEAM if participant else _ASSUMED_TEAM, team.id, name)
                )
    return claims


def _latest_notebook(reader: _Reader, holder: str, name: str) -> str:
    """The last of the notebooks that came in the same upload as this one."""
    names = reader.submissions[holder]
    uploads = {n: (read_record(reader.course, holder, n) or Record()).upload for n in names}
    return max(other for other in names if uploads[other] == uploads[name])


def _notebooks(
    reader: _Reader, entry: Entry, claims: list[tuple[int, str, str]]
) -> list[NotebookResult]:
    """A team is shown only with the work that no member has been found for."""
    options: dict[str, list[tuple[int, NotebookResult]]] = defaultdict(list)
    for name, submission in reader.submissions[entry.id].items():
        own = reader.notebook(submission, entry.id)
        if not entry.members.get(name):
            options[name].append((_OWN, own))
    for strength, team, name in sorted(claims):
        if submission := reader.submissions[team].get(name):
            options[name].append((strength, reader.notebook(submission, entry.id)))
    chosen = []
    for name in sorted(options):
        (strongest, counted), *others = options[name]
        for strength, other in others:
            # An earlier week's notebook, which only came along with a team's work, is none.
            is_main = name == _latest_notebook(reader, other.holder, name)
            is_rival = is_main or strength in (strongest, _CONFIRMED_TEAM)
            if is_rival and abs(other.score - counted.score) > 0.005:
                counted.flags.append(
                    f"the work of {counted.holder} counts, but they are also in {other.holder}, "
                    f"which has {other.score:g} points"
                )
        chosen.append(counted)
    return chosen


def read_results(roster: Roster) -> list[StudentResult]:
    """Every person's marks, with appeals and late penalties brought up to date in the gradebook."""
    course, database = roster.course, roster.gradebook.db
    database.expire_all()
    directory, claims, students = Directory.of(roster), _claims(roster), []
    reader = _Reader(roster)
    graded = {name for handed_in in reader.submissions.values() for name in handed_in}
    teams = {entry.name: entry for entry in roster.entries.values() if entry.team}
    for entry in sorted(roster.entries.values(), key=lambda entry: entry.id):
        known = read_problems(course, entry.id)
        if entry.group in teams:
            known.problems += read_problems(course, teams[entry.group].id).problems
        notebooks = _notebooks(reader, entry, claims[entry.id])
        result = StudentResult(entry.id, entry.name, notebooks, known.problems, known.earlier)
        result.source = known.source
        own = {notebook.name for notebook in notebooks}
        if skipped := sorted(name for name in graded - own if name < max(own, default="")):
            lacking = f"{', '.join(skipped)} has no marks, and in an earlier download"
            result.doubts += [f"{lacking} {problem}" for problem in known.earlier]
        if entry.team:
            result.doubts += ["nobody is in this team: give a list of groups to `course roster`"]
        elif doubt := directory.doubt(entry):
            result.doubts += [doubt]
            result.owner_doubt = doubt
        if not entry.team or notebooks or (known.problems and not present_members(roster, entry)):
            students.append(result)
    database.commit()
    flag_shared_ids(roster, students)
    dismissals.apply(roster.gradebook, students)
    return students
