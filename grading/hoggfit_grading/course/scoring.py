"""Compute every mark, late penalty and flag from the facts.

These functions change nothing, and use no disk, clock or kernel.
"""

import math
from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from datetime import datetime, timedelta
from functools import lru_cache

from hoggfit.workbook import verdict
from hoggfit_grading.course import roster, rubrics
from hoggfit_grading.course.facts import (
    EVERYONE,
    NO_NOTEBOOK,
    Facts,
    HandMark,
    LatePolicy,
    Member,
    Part,
    Problems,
    RivalMark,
    Student,
    Version,
)
from hoggfit_grading.course.identity import Directory
from hoggfit_grading.course.results import (
    Cause,
    Cure,
    Flag,
    NotebookResult,
    PartResult,
    Results,
    StudentResult,
)
from hoggfit_grading.course.work import Counted, Work, is_from_elsewhere, same_files
from hoggfit_grading.files import digest
from hoggfit_grading.marking.doubts import is_only_about

_CHANGED = "the answer, or what it earns, has changed since it was marked by hand"
_FLAGGED_BY_MARKER = "flagged in the formgrader"
_NO_REASON = "Your instructor gave credit for this answer."
_MAX_STUDENTS_NAMED = 5  # in one flag
_DAY = timedelta(days=1)


def _flag(
    facts: Facts, cause: Cause, cure: Cure, text: str, about: str, notebook: str = ""
) -> Flag:
    """Make a flag. If it is dismissed, it comes back when its text or `about` changes."""
    key = digest(about, text)
    return Flag(cause, cure, text, key, notebook, dismissed=facts.dismissals.get(key) is not None)


@lru_cache(maxsize=1024)
def _automatic_points(credit: float, points: float) -> float:
    return verdict.score(verdict.Verdict("wrong", credit, ""), points)


def _hand_doubt(work: Work, version: Version, part: Part, standing: HandMark | None) -> str | None:
    """Return the doubt about a marker's work on a part. It is "" if they have settled the part.

    Return None if they have not, so that any doubt of the grader's stands.
    """
    by_hand = work.points_by_hand(standing, part.points) if standing else None
    if by_hand is not None and not 0 <= by_hand <= part.points + 1e-6:
        return f"its mark of {by_hand:g} is more than it is worth, or below 0"
    if current := work.marks_for(version, part.cell):
        rivals = {work.points_by_hand(other, part.points) for other in current} - {None, by_hand}
        return f"it was also marked {rivals.pop():g}, under another id" if rivals else ""
    commented = {comment.answer for comment in work.comments if comment.cell == part.answer}
    is_old_comment = commented and commented.isdisjoint(
        (work.answer(version, part.cell).hash, version.original)
    )
    has_old_mark = by_hand is not None or (standing and standing.extra_credit)
    return _CHANGED if has_old_mark or is_old_comment else None


def _rival_doubt(
    rival: RivalMark, part: Part, score: float | None, comment: str, *, is_same_answer: bool
) -> str:
    """Return what was given in another copy, beside the `score` and `comment` here."""
    theirs, ours = [], []
    if rival.share is not None:
        their_score = rival.share * part.points + rival.extra_credit
        theirs.append(f"gave {round(their_score, 2):g} of {part.points:g}")
        ours.append("no mark" if score is None else f"{round(score, 2):g} of {part.points:g}")
    if rival.comment:
        theirs.append(f'commented "{rival.comment}"')
        ours.append(f'the comment "{comment}"' if comment else "no comment")
    place = "in another copy" if is_same_answer else "on another version of this answer"
    return f"{rival.marker} {' and '.join(theirs)} {place}. Here it has {' and '.join(ours)}"


def _score_part(work: Work, version: Version, part: Part, comment: str) -> PartResult:
    """Compute one part's mark. A hand mark for an older answer stands, with a doubt."""
    answer = work.answer(version, part.cell)
    appeal = work.appeal_for(answer)
    credit = (appeal or answer).credit
    is_for_marker = answer.status == "unmarked" and not appeal
    automatic = None if is_for_marker else _automatic_points(credit, part.points)

    mark = work.standing_mark(version, part.cell) if work.hand_marks else None
    extra_credit = mark.extra_credit if mark else 0.0
    mark = None if work.full_marks(part.cell) else mark
    by_hand = work.points_by_hand(mark, part.points) if mark else None
    appeal = appeal if by_hand is None else None
    accepted = appeal is not None and credit == 1
    doubt = _hand_doubt(work, version, part, mark) if mark or work.comments else None
    if accepted or doubt is None:
        doubt = "" if accepted else answer.doubt
    if not work.is_at_stake(part) and not by_hand:
        doubt = ""

    points = automatic if by_hand is None else by_hand
    if rivals := work.flagged_rivals(part):
        score = None if points is None else points + extra_credit
        texts = (
            _rival_doubt(rival, part, score, comment, is_same_answer=work.is_for(rival, version))
            for rival in rivals
        )
        doubt = "; ".join(filter(None, (*texts, doubt)))
    if doubt and not points:
        status = "flagged"
    elif by_hand is not None:
        status = "marked"
    else:
        status = "correct" if accepted else answer.status

    ticks = None
    missed: tuple[str, ...] = ()
    if (
        mark
        and mark.ticks is not None
        and (rubric := work.facts.rubrics.get(work.notebook, part.cell))
    ):
        ticks = tuple(item.id for item in rubric.items if item.id in mark.ticks)
        missed = rubrics.missed(rubric, ticks) if rubric.shown else ()
    return PartResult(
        id=part.id,
        answer=part.answer,
        score=(points or 0.0) + extra_credit,
        max_score=part.points,
        status=status,
        message=answer.message,
        cause=answer.cause,
        comment=comment,
        doubt=doubt,
        seeded_by=answer.seeded_by,
        appeal=(appeal.reason or _NO_REASON) if appeal else "",
        missed=missed,
        cell=part.cell,
        answer_hash=answer.hash,
        automatic=automatic,
        by_hand=by_hand,
        ticks=ticks,
        extra_credit=extra_credit,
        marker=mark.marker if mark else "",
    )


def _replacement(work: Work, counted: Counted, deadline: datetime | None) -> tuple[str, bool]:
    """Return what the version that counts has replaced, and whether a person should look."""
    arrival, time = counted.arrival, counted.dated_by.time
    others = [old for old in counted.history if not same_files(old.version, arrival.version)]
    if work.kept:
        return "the instructor chose this version, of several that were handed in", False
    if not others:
        migrated = max((old.hand_in for old in counted.history), key=lambda old: old.replacement)
        return migrated.replacement, migrated.replacement_in_doubt

    def replaced(version: Version) -> str:
        return f"this replaced a version with {work.automatic_points(version):g} automatic points"

    previous = others[-1]
    before_previous = counted.history[: counted.history.index(previous)]
    if any(same_files(old.version, arrival.version) for old in before_previous):
        text = f"an older version is back, and {replaced(previous.version)}"
        return text, is_from_elsewhere(arrival, previous)
    if counted.improved_on and deadline and time:
        time_before = work.dated_by(counted.improved_on).time
        if time > max(deadline, time_before or deadline):
            return f"{replaced(counted.improved_on[-1].version)}, and is later", True
    for old in reversed(others):
        is_unexpected = is_from_elsewhere(arrival, old) or old.hand_in.order > arrival.hand_in.order
        is_notebook = old.version.original != NO_NOTEBOOK
        if is_unexpected and is_notebook and work.loses(arrival.version, old.version):
            if old.version.original != arrival.version.original:
                return replaced(old.version), True
            points = work.automatic_points(old.version)
            text = f"this had {points:g} automatic points before: is a file that it needs missing?"
            return text, True
    is_same_notebook = previous.version.original == arrival.version.original
    return "" if is_same_notebook else replaced(previous.version), False


def _days_late(time: datetime | None, deadline: datetime | None) -> int:
    return max(0, math.ceil((time - deadline) / _DAY)) if time and deadline else 0


def _own_extension(work: Work, counted: Counted, given: float | None) -> float | None:
    """Return one student's extension: the instructor's, or else the LMS's, or None."""
    due, until = work.facts.due_dates.get(work.notebook), counted.dated_by.extended_until
    if given is None and due and until and until > due.time:
        return (until - due.time) / _DAY
    return given


def _time_doubt(work: Work, counted: Counted, deadline: datetime | None, excused: bool) -> str:
    """Return why a notebook's lateness may be wrong, or "".

    `excused` is true if their own extension, or a time after the due date, explains why an LMS
    calls it late.
    """
    dated_by, due = counted.dated_by, work.facts.due_dates.get(work.notebook)
    days_late = _days_late(dated_by.time, deadline)
    if dated_by.time_doubt:
        return dated_by.time_doubt
    if _days_late(dated_by.later_time, deadline):
        return "an earlier version counts, and the worksheet lacks its time"
    if due and dated_by.time and dated_by.time_source == "lms":
        in_due_dates_zone = dated_by.time + timedelta(seconds=due.zone_seconds)
        if _days_late(in_due_dates_zone, deadline) != days_late:
            return "how late it is depends on the zone of the LMS's clock"
    has_penalty = (work.facts.late_policy.get() or LatePolicy()).percent_per_day
    if dated_by.late and has_penalty and not excused and not days_late:
        return "Canvas or Moodle says that it was late"
    return ""


def _notebook_flags(work: Work, counted: Counted, deadline: datetime | None) -> list[str]:
    """Return the doubts that came from reading and running the version that counts."""
    hand_in = counted.arrival.hand_in
    texts = list(hand_in.flags)
    if hand_in.choice and hand_in.time_source == "lms" and _days_late(hand_in.time, deadline):
        texts.append(f"the attempt that counts is late: {hand_in.choice}")
    settled = {part.id for part in work.outline.parts if not work.is_at_stake(part)}
    texts += [t for t in counted.arrival.version.flags if not is_only_about(t, settled)]
    flagged = work.facts.of_student(work.facts.markers_flags, work.holder.id)
    if any(flag.notebook == work.notebook for flag in flagged):
        texts.append(_FLAGGED_BY_MARKER)
    return texts


def score_work(work: Work, extra_days: float | None) -> NotebookResult:
    """Compute the marks for one piece of work, for someone whose extension is `extra_days`.

    If that is None, any extension that the LMS gave applies. A longer one for everyone replaces
    either.
    """
    facts, name = work.facts, work.notebook
    counted = work.counted()
    version, dated_by = counted.arrival.version, counted.dated_by

    texts: dict[str, dict[str, None]] = defaultdict(dict)  # merged students may each have a comment
    for comment in work.comments:
        texts[comment.cell][comment.text] = None
    comments = {cell: "\n\n".join(distinct) for cell, distinct in texts.items()}
    unshown = dict(comments)  # a comment is shown once, even if several parts share the answer
    parts = [_score_part(work, version, p, unshown.pop(p.answer, "")) for p in work.outline.parts]

    due, policy = facts.due_dates.get(name), facts.late_policy.get() or LatePolicy()
    extra_days = own_days = _own_extension(work, counted, extra_days)
    if (everyones := facts.extensions.get(EVERYONE, name)) and everyones.days > (own_days or 0):
        extra_days = everyones.days
    grace = timedelta(minutes=policy.grace_minutes)
    deadline = due.time + (extra_days or 0) * _DAY + grace if due else None
    replacement, is_in_doubt = _replacement(work, counted, deadline)
    result = NotebookResult(
        name,
        work.holder.id,
        parts,
        [*counted.arrival.hand_in.notes, *version.repairs],
        replacement=replacement,
        days_late=_days_late(dated_by.time, deadline),
        version=version.id,
        upload=dated_by.hand_in.upload,
        time=dated_by.time,
        extra_days=extra_days,
        comments=comments,
        no_notebook=version.original == NO_NOTEBOOK,
    )
    rate = policy.percent_per_day / 100
    result.penalty = round(min(1, rate * result.days_late) * result.earned, 2)

    def flag(cause: Cause, cure: Cure, text: str, about: str = version.id) -> None:
        result.flags.append(_flag(facts, cause, cure, text, about, name))

    for text in _notebook_flags(work, counted, deadline):
        flag("notebook", "dismiss", text)
    if is_in_doubt:  # once dismissed, it stays so for versions that bring nothing new
        about = f"{dated_by.version.id} {work.automatic_points(version)}"
        flag("resubmission", "dismiss", replacement, about)
    if counted.waiting:
        text = (
            f"a new version with {work.automatic_points(counted.waiting.version):g} automatic "
            "points came after the marks were exported, and has no time of handing in. It counts "
            "only once `hoggfit course received` sets its time"
        )
        flag("undated gain", "received", text, counted.waiting.version.id)
    if newer := work.gain_since_keeping():
        text = (
            f"a new version with {work.automatic_points(newer.version):g} automatic points has "
            "come since you chose an earlier one. It counts only if `hoggfit course keep` names it"
        )
        flag("resubmission", "dismiss", text, newer.version.id)
    if version.checks != work.outline.checks and not result.no_notebook:
        text = f"graded before its checks changed: run {facts.regrade_command}"
        flag("stale", "regrade", text, f"{version.id} {work.outline.checks}")
    is_past_due = bool(due and dated_by.time and dated_by.time > due.time)
    if doubt := _time_doubt(work, counted, deadline, own_days is not None or is_past_due):
        flag("time", "received", f"{doubt}. `hoggfit course received` sets its time")
    result.flags += [Flag("part", "mark", p.doubt, "", name, p.id) for p in parts if p.doubt]
    return result


def extensions(facts: Facts) -> dict[tuple[str, str], float]:
    """Return the extra days by (student, notebook). Of several, the last that was given counts."""
    found = {}
    for extension in sorted(facts.extensions, key=lambda extension: extension.order):
        if len(students := roster.with_id(facts, extension.student)) == 1:
            found[students[0].id, extension.notebook] = extension.days
    return found


def score_one(facts: Facts, holder: str, notebook: str) -> NotebookResult | None:
    """Compute the marks for one student's or team's notebook, or return None if there is none."""
    student = facts.students.get(holder)
    if not student or student.dropped or not facts.outlines.get(notebook):
        return None
    work = Work(facts, holder, notebook)
    return score_work(work, extensions(facts).get((holder, notebook))) if work.arrivals else None


def score_works(facts: Facts, only: str = "") -> dict[tuple[str, str], NotebookResult]:
    """Compute the marks for every piece of work, or `only` for one notebook, by (holder, name)."""
    extra_days = extensions(facts)
    students = (student for student in facts.students if not student.dropped)
    keys = ((student.id, name) for student in students for name in facts.notebooks_of(student.id))
    works = {key: Work(facts, *key) for key in keys if only in ("", key[1])}
    return {
        key: score_work(work, extra_days.get(key)) for key, work in works.items() if work.arrivals
    }


class _ClassScorer:
    """Computes the results of a whole class."""

    def __init__(self, facts: Facts) -> None:
        self.facts = facts
        self.directory = Directory.of(facts)
        self.extensions = extensions(facts)
        self.works = score_works(facts)
        self.graded = {name for _, name in self.works}
        self.teams = {student.name: student for student in facts.students if student.team}
        self.memberships: dict[str, list[Member]] = defaultdict(list)
        for member in sorted(facts.members, key=lambda m: (not m.participant, m.team)):
            self.memberships[member.student].append(member)

    def _team_work(self, member: Member) -> NotebookResult:
        """Return a team's work as it counts for one member, who may have their own extension."""
        team_days = self.extensions.get((member.team, member.notebook))
        extra_days = self.extensions.get((member.student, member.notebook), team_days)
        return score_work(Work(self.facts, member.team, member.notebook), extra_days)

    def _came_along(self, work: NotebookResult) -> bool:
        """Return whether a notebook only came in the upload of a later one."""
        later = (self.works.get((work.holder, name)) for name in self.graded if name > work.name)
        return any(other and other.upload == work.upload for other in later)

    def _notebook(self, student: Student, name: str) -> NotebookResult | None:
        """Return the work that counts for a student: their own, or else their team's.

        A team has a result of its own only while no member is known.
        """
        own = self.works.get((student.id, name))
        if any(member.notebook == name for member in self.facts.members.of(student.id)):
            return None
        members = [m for m in self.memberships[student.id] if m.notebook == name]
        members = [member for member in members if (member.team, name) in self.works]
        if not members:
            return own
        only_assumed = not own and not members[0].participant
        counted = own or self._team_work(members.pop(0))
        for member in members:
            other = self._team_work(member)
            is_rival = member.participant or only_assumed or not self._came_along(other)
            if is_rival and round(other.score, 2) != round(counted.score, 2):
                text = (
                    f"the work of {counted.holder} counts, but they are also in {other.holder}, "
                    f"which has {other.score:g} points"
                )
                counted.flags.append(
                    _flag(self.facts, "team", "dismiss", text, counted.version, name)
                )
        return counted

    def _last_news(self, student: str) -> int:
        """Return the order of the last download that brought a new notebook or a problem."""
        first_seen: dict[str, int] = {}
        for hand_in in self.facts.of_student(self.facts.hand_ins, student):
            if (original := self.facts.versions[hand_in.version].original) != NO_NOTEBOOK:
                first_seen[original] = min(hand_in.order, first_seen.get(original, hand_in.order))
        problems = self.facts.of_student(self.facts.problems, student)
        return max([*first_seen.values(), *(found.order for found in problems)], default=0)

    def _add_problems(self, result: StudentResult, holder: str) -> Iterator[Flag]:
        """Add the problems with the files of a student or their team, and flag the latest."""
        all_problems = self.facts.of_student(self.facts.problems, holder)

        def flag(found: Problems, text: str) -> Flag:
            about = f"{found.sender} {found.source} {found.attachment}"
            return _flag(self.facts, "files", "mark file", text, about)

        for found in sorted(all_problems, key=lambda found: found.order):
            if found.order == self._last_news(holder):
                result.problems += found.texts
                result.source = result.source or found.source
                yield from (flag(found, text) for text in found.texts)
            elif holder == result.id:
                standing = (text for text in found.texts if not flag(found, text).dismissed)
                result.earlier = list(dict.fromkeys([*result.earlier, *standing]))

    def student(self, student: Student) -> StudentResult:
        """Compute one student's results."""
        notebooks = list(filter(None, (self._notebook(student, n) for n in sorted(self.graded))))
        result = StudentResult(student.id, roster.real_name(self.facts, student), notebooks, [], [])
        problem_flags = list(self._add_problems(result, student.id))
        if team := self.teams.get(student.group):
            problem_flags += self._add_problems(result, team.id)

        doubts: list[tuple[Cause, Cure, str]] = []
        names = {notebook.name for notebook in notebooks}
        if skipped := sorted(name for name in self.graded - names if name < max(names, default="")):
            lacking = f"{', '.join(skipped)} has no marks, and in an earlier download"
            doubts += [("files", "mark file", f"{lacking} {text}") for text in result.earlier]
        if student.team:
            text = "nobody is in this team: give a list of groups to `course roster`"
            doubts.append(("team", "dismiss", text))
        elif doubt := self.directory.doubt(student, self.facts.senders.of(student.id)):
            doubts.append(("owner", "merge", doubt))
        about = f"{student.id} {self._last_news(student.id)}" if doubts else ""
        result.own_flags = [*(_flag(self.facts, *doubt, about) for doubt in doubts), *problem_flags]
        return result


def _flag_shared_ids(facts: Facts, students: Sequence[StudentResult]) -> None:
    """Flag students whose data sets were made from one id. A team counts as one student."""
    uses: Mapping[str, list[tuple[str, NotebookResult, PartResult]]] = defaultdict(list)
    for work in (work for student in students for work in student.notebooks):
        holder = facts.students[work.holder]
        author = holder.name if holder.team else holder.group or holder.id
        for part in (part for part in work.parts if part.seeded_by):
            uses[part.seeded_by].append((author, work, part))
    for used_id, users in uses.items():
        for author, work, part in users:
            others = sorted({theirs.holder for other, theirs, _ in users if other != author})
            if others and part.max_score and part.status != "marked":
                named = ", ".join(others[:_MAX_STUDENTS_NAMED])
                named += ", ..." if others[_MAX_STUDENTS_NAMED:] else ""
                text = f'{part.id} uses the data for the id "{used_id[:40]}", as does {named}'
                work.flags.append(
                    _flag(facts, "shared id", "dismiss", text, work.version, work.name)
                )


def score(facts: Facts) -> Results:
    """Compute the results of the whole class, but for the students who were dropped."""
    scorer = _ClassScorer(facts)
    students = []
    for student in sorted((s for s in facts.students if not s.dropped), key=lambda s: s.id):
        result = scorer.student(student)
        has_stray_problems = result.problems and not roster.present_members(facts, student)
        if not student.team or result.notebooks or has_stray_problems:
            students.append(result)
    _flag_shared_ids(facts, students)
    for work in (work for result in students for work in result.notebooks):
        work.flags.sort(key=lambda flag: flag.cause == "part")
    return Results(students, scorer.works)
