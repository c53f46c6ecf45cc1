"""Everything that a course records about its students and their work. Each fact is kept once.

Nothing here is a score, a penalty or a flag: `scoring` computes those. Facts about work belong to
the sender who handed it in, so giving a sender to another student moves all of them at once.

Times are in UTC, with no zone. A field called `order` says which of two facts was recorded later.
"""

from collections.abc import Collection, Iterable, Iterator
from datetime import datetime
from typing import Any, Generic, Literal, NamedTuple, TypeAlias, TypeVar

from hoggfit_grading.intake.senders import Kind

#: Stands for the hashes of work that is not a notebook, such as a PDF that was marked by hand.
NO_NOTEBOOK = "no notebook"
#: The source of work that was read from the course's own submitted/ folder.
OWN_FOLDER = "submitted"
#: Stands for every student, in place of an id.
EVERYONE = "*"

#: Where a time of handing in came from: `--received`, a timestamp.txt, an LMS, `course received`.
TimeSource: TypeAlias = Literal["received", "stamp", "lms", "hand"]


class Student(NamedTuple):
    """A person who is `listed` on the roster, a `team`, or the owner of work that matches neither.

    `keys` are lasting ids by kind, such as "email". `participants` are the numbers that an LMS gave
    them, one for each assignment. `may_be` has the ids of namesakes who left as this person joined.
    `dropped` is the order at which they were set aside, or 0 if they are in the course.
    """

    id: str
    first_name: str = ""
    last_name: str = ""
    listed: bool = False
    team: bool = False
    other_names: tuple[str, ...] = ()
    keys: dict[str, str] = {}  # noqa: RUF012  (never changed in place)
    participants: tuple[str, ...] = ()
    group: str = ""
    may_be: tuple[str, ...] = ()
    dropped: int = 0

    @property
    def name(self) -> str:
        """Their first and last names."""
        return f"{self.first_name} {self.last_name}".strip()

    @property
    def names(self) -> list[str]:
        """Every name that a class list has given them."""
        return list(filter(None, (self.name, *self.other_names)))


class KnownSender(NamedTuple):
    """A sender in a download, and the student or team that they are taken to be.

    `namesake` is true if another sender in the download had the same name. `pinned` is true if the
    instructor has said who they are.
    """

    student: str
    kind: Kind
    id: str
    name: str = ""
    namesake: bool = False
    pinned: bool = False

    @property
    def key(self) -> str:
        """The text by which other facts refer to this sender."""
        return f"{self.kind}:{self.id}:{self.name}"


class Member(NamedTuple):
    """A student's place in a team, for one notebook.

    `participant` is their number in the worksheet that showed it, or "" if it is only assumed.
    """

    team: str
    notebook: str
    student: str
    participant: str = ""


class Upload(NamedTuple):
    """One sender's upload to an LMS, to which feedback can be returned.

    It holds `notebooks`, and its assignment was `about` some of them. `attachments` are the LMS's
    numbers for its files, and `attachment` is that of the `file` which is to get the feedback.
    """

    sender: str
    id: str
    order: int
    notebooks: tuple[str, ...] = ()
    about: tuple[str, ...] = ()
    attachment: int = 0
    file: str = ""
    attachments: tuple[int, ...] = ()


class Problems(NamedTuple):
    """What was wrong with one sender's files in the download `source`."""

    sender: str
    source: str
    attachment: int
    order: int
    texts: tuple[str, ...]


class Version(NamedTuple):
    """One version of a notebook, and the conditions under which it was last run.

    `original` is a hash of its file, and `extras` of the files beside it, or "" if that is unknown.
    `checks` and `wording` are the outline's `checks` and `source` at that time. `checks` is "" if
    it has never been run. `conditions` is a hash of all that could change its verdicts.
    """

    id: str
    original: str
    extras: str = ""
    checks: str = ""
    wording: str = ""
    conditions: str = ""
    repairs: tuple[str, ...] = ()
    flags: tuple[str, ...] = ()


class Answer(NamedTuple):
    """The verdict on one part of one version. Its status is "unmarked" if a person must mark it.

    `hash` changes with the student's answer, and `doubt` says why a person should look at it. The
    other fields are those of `Verdict`.
    """

    version: str
    cell: str
    hash: str
    status: str = "unmarked"
    credit: float = 0.0
    message: str = ""
    cause: str = ""
    seeded_by: str = ""
    given: str = ""
    doubt: str = ""


class HandIn(NamedTuple):
    """One arrival of one version of a notebook, in an upload, in the download `source`.

    `uploaded` is true if only the student can have put it there. `late` is what the LMS said.
    `notes` need nobody, and `flags` need a person. `choice` is the note on which of several
    attempts this was. `chosen` is the order at which the instructor last went back to it.
    """

    sender: str
    notebook: str
    upload: str
    version: str
    order: int
    source: str = ""
    uploaded: bool = False
    time: datetime | None = None
    time_source: TimeSource = "received"
    time_doubt: str = ""
    late: bool = False
    notes: tuple[str, ...] = ()
    flags: tuple[str, ...] = ()
    choice: str = ""
    chosen: int = 0
    # Earlier releases kept no verdicts on a replaced version, but only these two about it.
    replacement: str = ""
    replacement_in_doubt: bool = False


class WorksheetRow(NamedTuple):
    """What a grading worksheet said of a participant's or a group's last upload.

    `upload` is their last upload that had been graded by then, or "". `together` is true if the
    worksheet was downloaded with it. `notebooks` are those that the worksheet is about, if known.
    """

    who: str
    time: datetime | None
    upload: str
    together: bool
    order: int
    late: bool = False
    extended_until: datetime | None = None
    notebooks: tuple[str, ...] = ()


class ReceivedTime(NamedTuple):
    """The instructor's word on when a version was handed in."""

    sender: str
    version: str
    time: datetime
    for_everyone: bool
    order: int


class KeptVersion(NamedTuple):
    """The instructor's decision that this version of a notebook counts, whatever comes later.

    `among` are the versions that there were to choose from.
    """

    sender: str
    notebook: str
    version: str
    order: int
    among: tuple[str, ...] = ()


class HandMark(NamedTuple):
    """A person's mark for the answer that had this hash, and had earned this automatic `credit`.

    The mark is the rubric's items that were ticked, or `points` when the part was worth `out_of`.
    With neither, a person has looked, and kept the automatic mark. `answer` is "" if the mark is
    known to be for some other answer than the present one. `marker` is who gave it, if known.
    Its `id` is the same in every copy of the course.
    """

    sender: str
    notebook: str
    cell: str
    answer: str
    credit: float
    order: int
    points: float | None = None
    out_of: float = 0.0
    ticks: tuple[int, ...] | None = None
    extra_credit: float = 0.0
    marker: str = ""
    id: str = ""


class Comment(NamedTuple):
    """A marker's comment on an answer cell, which had the hash `answer` when it was written.

    `marker` and `id` are as in `HandMark`.
    """

    sender: str
    notebook: str
    cell: str
    answer: str
    order: int
    text: str
    marker: str = ""
    id: str = ""


class SeenMark(NamedTuple):
    """The id of a mark or a comment that an import must not bring in again.

    Either it was `imported`, or it has been replaced, removed or overruled here, or it only
    repeated what this copy had.
    """

    id: str
    imported: bool = False


class RivalMark(NamedTuple):
    """A mark or a comment from another copy of the course that an import could not take.

    `ids` are those of the mark and the comment. `share` is of the part's points, or None if there
    is only a `comment`. `answer` and `credit` are as in `HandMark`. Once a person has decided,
    `settled_on` is the hash of the answer that they saw.
    """

    sender: str
    notebook: str
    cell: str
    ids: tuple[str, ...]
    marker: str
    answer: str
    credit: float
    share: float | None = None
    extra_credit: float = 0.0
    comment: str = ""
    settled_on: str = ""


class MarkersFlag(NamedTuple):
    """A flag that a marker put on a notebook in the formgrader."""

    sender: str
    notebook: str


class Dismissal(NamedTuple):
    """The key of a flag that a person has dealt with."""

    key: str


class RubricItem(NamedTuple):
    """One item of a rubric. Its `share` is of the task's points, and may be negative."""

    id: int
    text: str
    share: float


class Rubric(NamedTuple):
    """A written task's rubric. `source` is the text in the solutions from which it was made.

    If it is `shown`, students see the items that they missed. `last_id` is the highest item id that
    was ever used, so that a removed item can come back with its ticks.
    """

    notebook: str
    cell: str
    items: tuple[RubricItem, ...]
    source: str = ""
    shown: bool = False
    last_id: int = 0


class Appeal(NamedTuple):
    """A decision to give some wrong answers `credit`, as a share of the part's points.

    It covers the answers with a `cause`, those `within` some per cent of a `value`, and those in
    the `versions` that were ticked.
    """

    notebook: str
    cell: str
    number: int
    credit: float
    reason: str
    title: str
    cause: str = ""
    value: str = ""
    within: float = 0.0
    versions: tuple[str, ...] = ()


class DueDate(NamedTuple):
    """When a notebook is due. `zone_seconds` is how far its zone was from this computer's."""

    notebook: str
    time: datetime
    zone_seconds: float = 0.0


class Extension(NamedTuple):
    """Extra days. `student` is any id of a student, even an unknown one, or `EVERYONE`."""

    student: str
    notebook: str
    days: float
    order: int


class LatePolicy(NamedTuple):
    """The percentage of the points earned that is lost for each day late, or part of one.

    Every deadline is later by `grace_minutes`.
    """

    percent_per_day: float = 0.0
    grace_minutes: float = 0.0


class Export(NamedTuple):
    """A file of grades or feedback that `hoggfit course ACTION` wrote, with hashes of them."""

    order: int
    path: str
    action: str
    notebooks: tuple[str, ...]
    marks: str
    comments: str


class Part(NamedTuple):
    """A graded part. `cell` carries its points, and `answer` is the cell that earns them."""

    cell: str
    id: str
    answer: str
    points: float


class Outline(NamedTuple):
    """What scoring needs to know of a solution notebook. It is made again when that changes.

    `source` is a hash that changes with any edit, and `checks` with any that could alter a verdict.
    """

    notebook: str
    source: str
    checks: str
    parts: tuple[Part, ...]


class LastOrder(NamedTuple):
    """The last number that `Facts.next_order` gave out."""

    order: int = 0


Fact = TypeVar("Fact", bound=tuple[Any, ...])
Key: TypeAlias = tuple[Any, ...]


class Table(Generic[Fact]):
    """The facts of one kind. The first `key_length` fields of each identify it.

    `changed` has the facts that are yet to be stored, by key, with None for one that was removed.
    """

    def __init__(self, kind: type[Fact], key_length: int) -> None:
        self.kind = kind
        self.key_length = key_length
        self.changed: dict[Key, Fact | None] = {}
        self._by_first_field: dict[Key, dict[Key, Fact]] = {}

    def load(self, facts: Iterable[Fact]) -> None:
        """Replace the contents by facts that are already stored."""
        self._by_first_field, self.changed = {}, {}
        for fact in facts:
            key = fact[: self.key_length]
            self._by_first_field.setdefault(key[:1], {})[key] = fact

    def __iter__(self) -> Iterator[Fact]:
        return iter([fact for group in self._by_first_field.values() for fact in group.values()])

    def __getitem__(self, key: str) -> Fact:
        return self._by_first_field[key,][key,]

    def get(self, *key: object) -> Fact | None:
        """Return the fact with this key, or None."""
        group = self._by_first_field.get(key[:1])
        return group.get(key) if group else None

    def of(self, first_field: object) -> Collection[Fact]:
        """Return the facts whose first field has this value, oldest first."""
        group = self._by_first_field.get((first_field,))
        return list(group.values()) if group else ()

    def put(self, fact: Fact) -> Fact:
        """Add a fact, in place of any with the same key, and return it."""
        key = fact[: self.key_length]
        if self.get(*key) != fact:
            self._by_first_field.setdefault(key[:1], {})[key] = self.changed[key] = fact
        return fact

    def remove(self, *facts: Fact) -> None:
        """Remove the facts that have the same keys as these."""
        for key in (fact[: self.key_length] for fact in facts):
            if self._by_first_field.get(key[:1], {}).pop(key, None) is not None:
                self.changed[key] = None


class Facts:
    """All the facts of one course, in memory. `course_name` is the name of its folder."""

    def __init__(self, course_name: str = "course") -> None:
        self.course_name = course_name
        self.students = Table(Student, 1)
        self.senders = Table(KnownSender, 4)
        self.members = Table(Member, 3)
        self.uploads = Table(Upload, 2)
        self.problems = Table(Problems, 3)
        self.versions = Table(Version, 1)
        self.answers = Table(Answer, 2)
        self.hand_ins = Table(HandIn, 4)
        self.worksheet_rows = Table(WorksheetRow, 4)
        self.received_times = Table(ReceivedTime, 2)
        self.kept_versions = Table(KeptVersion, 2)
        self.hand_marks = Table(HandMark, 5)
        self.comments = Table(Comment, 3)
        self.seen_marks = Table(SeenMark, 1)
        self.rival_marks = Table(RivalMark, 4)
        self.markers_flags = Table(MarkersFlag, 2)
        self.dismissals = Table(Dismissal, 1)
        self.rubrics = Table(Rubric, 2)
        self.appeals = Table(Appeal, 3)
        self.due_dates = Table(DueDate, 1)
        self.extensions = Table(Extension, 2)
        self.late_policy = Table(LatePolicy, 0)
        self.exports = Table(Export, 1)
        self.outlines = Table(Outline, 1)
        self.last_order = Table(LastOrder, 0)

    def tables(self) -> dict[str, Table[Any]]:
        """Return every table, by name."""
        return {name: table for name, table in vars(self).items() if isinstance(table, Table)}

    def next_order(self) -> int:
        """Return a number that is above the `order` of every fact so far."""
        last = self.last_order.get() or LastOrder()
        return self.last_order.put(LastOrder(last.order + 1)).order

    def of_student(self, table: Table[Fact], student: str) -> list[Fact]:
        """Return the facts in a table that belong to any of a student's senders."""
        return [fact for sender in self.senders.of(student) for fact in table.of(sender.key)]

    def students_by_sender(self) -> dict[str, str]:
        """Return the id of each sender's student, by the sender's key."""
        return {sender.key: sender.student for sender in self.senders}

    def marks_and_comments(self) -> list[HandMark | Comment]:
        """Return all the hand marks and comments."""
        return [*self.hand_marks, *self.comments]

    def notebooks_of(self, student: str) -> list[str]:
        """Return the names of the course's notebooks that a student or a team has handed in."""
        names = {hand_in.notebook for hand_in in self.of_student(self.hand_ins, student)}
        return sorted(name for name in names if self.outlines.get(name))

    @property
    def regrade_command(self) -> str:
        """The command that brings every mark up to date with the solutions."""
        option = "" if self.course_name == "course" else f" --course {self.course_name}"
        return f"`hoggfit grade {self.course_name}/submitted{option}`"
