"""The outcome of judging one answer: the record that travels from a check to the gradebook."""

from collections.abc import Iterable, Mapping
from dataclasses import asdict, dataclass
from typing import Any, Literal, NamedTuple, TypeAlias, get_args

Status: TypeAlias = Literal["correct", "wrong", "error", "unattempted"]

OUT_OF_TIME = "OutOfTime"  # a cause
METADATA_KEY = "hoggfit"
_CORRECT = "Correct."


@dataclass(frozen=True)
class Verdict:
    """`credit` runs from 0 to 1. The first line of `message` says what seems to have happened.

    `cause` says it for programs: the name of a known mistake, an exception or a kind of fault.
    `seeded_by` is the student id from which the answer's data were made, if they were.
    `given` is a wrong choice's letter, or a wrong variable's few numbers, for an appeal.
    """

    status: Status
    credit: float
    message: str
    cause: str = ""
    seeded_by: str = ""
    given: str = ""


class Finding(NamedTuple):
    """One thing that is wrong: a short, stable name for it, and what to tell the student."""

    cause: str
    message: str


class Rejected(BaseException):
    """Ends a judgement early. Not an Exception, so that a student's `except` lets it through."""

    def __init__(self, message: str, status: Status = "wrong", cause: str = "") -> None:
        self.verdict = Verdict(status, 0.0, message, cause)


def correct(note: str = "") -> Verdict:
    """Full credit."""
    return Verdict("correct", 1.0, f"{_CORRECT} {note}".strip())


def wrong(messages: Iterable[str], credit: float = 0.0, cause: str = "") -> Verdict:
    """Less than full credit, with each distinct message on its own line."""
    message = "\n".join(dict.fromkeys(filter(None, messages)))
    return Verdict("wrong", float(credit), message, cause)


def blame(findings: Iterable[Finding], notes: Iterable[str] = (), credit: float = 0.0) -> Verdict:
    """Less than full credit, for these reasons. Several causes are joined by "+"."""
    found = list(findings)
    cause = "+".join(dict.fromkeys(finding.cause for finding in found))
    return wrong([*(finding.message for finding in found), *notes], credit, cause)


def remark(message: str) -> str:
    """A verdict's message, for showing under a heading that already gives its status."""
    return message.removeprefix(_CORRECT).strip()


def score(verdict: Verdict, points: float) -> float:
    """What a verdict earns. A plain float: nbgrader gives full marks for what it cannot parse."""
    return float(points if verdict.credit == 1 else min(round(verdict.credit * points, 4), points))


def to_metadata(part_id: str, verdict: Verdict) -> dict[str, Any]:
    """The verdict as the metadata of a cell's output, which is how it leaves the kernel."""
    fields = {key: value for key, value in asdict(verdict).items() if value or key != "given"}
    return {METADATA_KEY: {"part": part_id, **fields}}


def from_metadata(part_id: str, metadata: Mapping[str, Any]) -> Verdict | None:
    """The verdict on this part in an output's metadata, if there is a well-formed one."""
    match found := metadata.get(METADATA_KEY, {}):
        case {"part": part, "status": status, "credit": float() | int(), "message": str(message)}:
            credit = float(found["credit"])
            if part == part_id and status in get_args(Status) and 0 <= credit <= 1:
                more = (str(found.get(key, "")) for key in ("cause", "seeded_by", "given"))
                return Verdict(status, credit, message, *more)
    return None
