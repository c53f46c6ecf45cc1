"""Find, among one student's files, the notebooks to grade."""

from collections import defaultdict
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field, replace
from datetime import datetime
from functools import cached_property

from nbformat import NotebookNode

from hoggfit._errors import InputError
from hoggfit._text import decode
from hoggfit_grading.files import digest
from hoggfit_grading.intake import attachments
from hoggfit_grading.intake.archives import unpack
from hoggfit_grading.intake.attachments import Contents
from hoggfit_grading.intake.listing import File
from hoggfit_grading.limits import Limits
from hoggfit_grading.masters import stamp
from hoggfit_grading.repair import colab_script, parsing
from hoggfit_grading.repair.recognition import attempted, recognise
from hoggfit_grading.times import parse_time


@dataclass
class Work:
    """One notebook as handed in. `extras` are the student's other files that go with it.

    `notes` need nobody, and `flags` need a person. `choice` is the note on which of several
    versions this is. `stamped` is the time in a timestamp.txt, unless there is a `time_doubt`.
    """

    name: str
    file: File
    raw: bytes
    cells: list[NotebookNode]
    notes: list[str]
    extras: dict[str, bytes] = field(default_factory=dict)
    flags: list[str] = field(default_factory=list)
    choice: str = ""
    stamped: datetime | None = None
    time_doubt: str = ""

    @cached_property
    def original(self) -> str:
        """What tells this version of the file from any other."""
        return digest(self.raw)

    @cached_property
    def extras_digest(self) -> str:
        """The same, for the other files."""
        return digest(*(item for name in sorted(self.extras) for item in (name, self.extras[name])))


def _notebooks(
    contents: Contents, blanks: Mapping[str, NotebookNode], problems: list[str]
) -> Iterator[Work]:
    for file, raw in contents:
        try:
            cells, notes = parsing.read_cells(raw)
        except parsing.Unreadable as problem:
            problems.append(f"{file.path} {problem}")
            continue
        if name := recognise(cells, blanks, {file.path.stem, *stamp.in_metadata(raw).blanks}):
            yield Work(name, file, raw, cells, notes)
        else:
            problems.append(f"{file.path} is not one of the workbook's notebooks")


def _scripts(
    others: Contents, blanks: Mapping[str, NotebookNode], found: list[Work]
) -> Iterator[Work]:
    """Scripts that stand for a notebook that is missing. Beside a notebook, most are helpers."""
    for file, raw in others:
        if file.path.suffix == ".py" and (not found or parsing.is_export(raw)):
            cells, notes = parsing.read_script(raw)
            name = recognise(cells, blanks)
            if name and all(work.name != name for work in found):
                work = Work(name, file, raw, cells, notes)
                if not parsing.is_export(raw):
                    work.flags.append(f"{file.path} is a script with no cells, run as one piece")
                yield work


def _choose(versions: list[Work], blank: NotebookNode, problems: list[str]) -> Work:
    """The version with most answers, and then the newest."""
    # Several attempts in an LMS's download are certainly one student's.
    answered = {w.raw for w in versions if attempted(w.cells, blank) and not w.file.age[0]}
    if len(answered) > 2 or len({w.file.path.parent for w in versions if not w.file.age[0]}) > 2:
        problems.append(
            f"{versions[0].name} is in {len(versions)} places, and only one was graded: if these "
            "are different students, grade the folder that holds them"
        )
    if len(versions) == 1:
        return versions[0]
    *rest, chosen = sorted(
        versions, key=lambda w: (len(attempted(w.cells, blank)), w.file.age, w.file.path)
    )
    if times := [w.file.handed_in for w in versions if w.raw == chosen.raw and w.file.handed_in]:
        chosen.file = replace(chosen.file, handed_in=min(times))
    if not (rest := [work for work in rest if work.raw != chosen.raw]):
        return chosen
    chosen.choice = (
        f"of {len(rest) + 1} versions, {chosen.file.path} was graded (most answers, then newest), "
        f"and not {', '.join(str(work.file.path) for work in rest)}"
    )
    chosen.notes.append(chosen.choice)
    for other in rest:
        if only_there := attempted(other.cells, blank) - attempted(chosen.cells, blank):
            answers = ", ".join(sorted(only_there))
            chosen.flags.append(f"{other.file.path} was not graded, but only it answers {answers}")
    return chosen


def _read_stamp(work: Work, others: Contents) -> None:
    """The nearest timestamp.txt above the notebook, unless the student could have written it."""
    stamps = [
        (file, raw)
        for file, raw in others
        if file.path.name == attachments.STAMP and work.file.path.is_relative_to(file.path.parent)
    ]
    if trusted := [(len(file.path.parts), raw) for file, raw in stamps if not file.uploaded]:
        text = decode(max(trusted)[1])[0].strip()
        try:
            work.stamped = parse_time(text)
        except InputError:
            work.time_doubt = f"its timestamp.txt says {text[:60]!r}, which is not clear"
    elif stamps:
        work.notes.append("a timestamp.txt among the student's own files was ignored")


def _not_notebooks(chosen: list[Work], others: Contents) -> Iterator[str]:
    """Files that seem to have been handed in instead of a notebook."""
    for file, raw in others:
        numbered = file.path.name[:2].isdigit()
        covered = any(file.path.stem.startswith(work.name) for work in chosen)
        if not covered and (numbered or not chosen):
            if raw.startswith(b"%PDF"):
                yield f"{file.path} is a PDF, not a notebook"
            elif numbered and file.path.suffix == ".html":
                yield f"{file.path} is a web page, not a notebook"
        if file.path.suffix.lower() in (".rar", ".7z", ".tar", ".tgz") or ".tar." in file.path.name:
            yield f"{file.path} is an archive that was not opened: only zips are"


def sort_out(
    files: list[File], blanks: Mapping[str, NotebookNode], limits: Limits
) -> tuple[list[Work], list[str]]:
    """(one version of each notebook, problems that need a person)."""
    contents, problems = unpack(files, limits)
    notebooks: Contents = []
    others: Contents = []
    for file, raw in contents:
        is_notebook = parsing.looks_like_notebook(file.path.name, raw)
        (notebooks if is_notebook else others).append((file, raw))
    found = list(_notebooks(notebooks, blanks, problems))
    found += list(_scripts(others, blanks, found))
    others = [(file, raw) for file, raw in others if all(work.file is not file for work in found)]

    versions = defaultdict(list)
    for work in found:
        if parsing.FROM_COLAB in work.notes:
            work.cells = colab_script.as_cells(work.cells, blanks[work.name])
        versions[work.name].append(work)
    chosen = [_choose(versions[name], blanks[name], problems) for name in sorted(versions)]
    all_text = "\n".join(cell.source for work in chosen for cell in work.cells)
    for work in chosen:
        if work.file.path.name != f"{work.name}.ipynb":
            work.notes.append(f"{work.file.path.name} was recognised by its content")
        _read_stamp(work, others)
        folders = [other.file.path.parent for other in chosen]
        work.extras = attachments.files_for(work.file.path, others, folders, work.notes)
        work.flags += attachments.show_to_marker(
            work.cells, blanks[work.name], work.extras, all_text, {work.file.path.stem, *blanks}
        )

    problems += _not_notebooks(chosen, others)
    if not chosen and not problems:
        listing = ", ".join(str(file.path) for file, _ in others[:5])
        problems.append(
            f"no notebook was handed in, only {listing}" if listing else "the submission is empty"
        )
    return chosen, problems
