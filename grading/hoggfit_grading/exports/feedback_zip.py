"""The zip of feedback that goes with an export. Whoever cannot be reached safely is named."""

import io
import zipfile
from collections import defaultdict
from collections.abc import Iterable, Sequence
from contextlib import suppress
from dataclasses import replace
from pathlib import Path

from hoggfit._errors import InputError
from hoggfit_grading.course.folder import Course
from hoggfit_grading.course.records import read_record
from hoggfit_grading.exports.addresses import Parcel
from hoggfit_grading.exports.filling import listed
from hoggfit_grading.reports.feedback import Feedback, only
from hoggfit_grading.reports.totals import StudentResult

_OURS = b"hoggfit feedback"  # the zip's comment


def require_free(path: Path) -> None:
    """It may replace only an earlier one."""
    with suppress(OSError, zipfile.BadZipFile), zipfile.ZipFile(path) as archive:
        if archive.comment == _OURS:
            return
    if path.exists():
        raise InputError(f"{path} is there already, and is no export: choose another --output.")


def _mixed_up(course: Course, parcel: Parcel) -> str:
    """A record loses its senders when two of them turn out to be different people."""
    works = only(parcel.student, parcel.names).notebooks
    records = (read_record(course, work.holder, work.name) for work in works)
    is_unsure = any(record and record.upload and not record.senders for record in records)
    return "the work may be someone else's" if is_unsure else ""


def _marks(student: StudentResult) -> list[tuple[object, ...]]:
    parts = (part for work in student.notebooks for part in work.parts)
    return [(p.id, p.score, p.status, p.comment, p.appeal, p.missed) for p in parts]


def _joint(members: Sequence[StudentResult]) -> StudentResult | None:
    """One page for a team, if all have the same marks. It has no id."""
    first = members[0]
    if any(_marks(member) != _marks(first) for member in members):
        return None
    works = first.notebooks
    if len({tuple(work.penalty for work in member.notebooks) for member in members}) > 1:
        works = [replace(work, penalty=0.0) for work in works]  # an extension is one's own affair
    problems = [text for text in first.problems if all(text in m.problems for m in members)]
    names = "; ".join(member.name or member.id for member in members)
    return StudentResult("", names, works, problems, [])


def _content(feedback: Feedback, student: StudentResult, names: Sequence[str], path: str) -> bytes:
    if path.endswith(".ipynb"):
        return feedback.notebook(student, names).encode(errors="replace")
    page = feedback.page(student, names).encode(errors="replace")
    if not path.endswith(".zip"):
        return page
    with zipfile.ZipFile(inner := io.BytesIO(), "w") as archive:
        archive.writestr(zipfile.ZipInfo("feedback.html"), page)
    return inner.getvalue()


def write(course: Course, path: Path, parcels: Iterable[Parcel]) -> tuple[list[Parcel], list[str]]:
    """Returns (those that are in the zip, warnings). If none is, there is no zip."""
    boxes: dict[str, list[Parcel]] = defaultdict(list)
    left_out: dict[str, list[StudentResult]] = defaultdict(list)
    for parcel in parcels:
        if obstacle := parcel.obstacle or _mixed_up(course, parcel):
            left_out[obstacle].append(parcel.student)
        else:
            boxes[parcel.box].append(parcel)
    feedback, sent, draft = Feedback(course), [], path.with_name(f".{path.name}.part")
    path.parent.mkdir(parents=True, exist_ok=True)
    with zipfile.ZipFile(draft, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as archive:
        archive.comment = _OURS
        for box in boxes.values():
            members = [only(parcel.student, parcel.names) for parcel in box]
            if (student := members[0] if len(box) == 1 else _joint(members)) is None:
                left_out["one file would go to several whose marks differ"] += members
                continue
            archive.writestr(box[0].path, _content(feedback, student, box[0].names, box[0].path))
            sent += box
    if sent:
        draft.replace(path)
    else:
        draft.unlink()
        path.unlink(missing_ok=True)  # an earlier one must not be taken for this export's
    return sent, [
        f"feedback is left out of the zip for {listed(students)}, since {reason}. "
        "Their pages are in results/feedback/."
        for reason, students in left_out.items()
    ]
