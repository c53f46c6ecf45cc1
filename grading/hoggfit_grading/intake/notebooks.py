"""Find the notebooks to grade among one student's files, and choose one version of each."""

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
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

# One student may well hand in a notebook and a copy. More suggests several students in one folder.
_MAX_USUAL_VERSIONS = 2
_MAX_FILES_LISTED = 5  # in a message
_MAX_UNGRADED_FILES = 30  # each is a link on the marking page


@dataclass
class SubmittedNotebook:
    """One notebook as a student handed it in.

    `name` is the course's name for the notebook, whatever the file is called. `raw` is the file's
    contents, and `extras` are the student's other files that go with it, by relative path.

    `notes` are messages for information, and `flags` are messages that a person must act on.
    `choice` is the note that says which of several versions was graded. `stamped` is the time in
    the submission's timestamp.txt. If that is unreadable, `time_doubt` says so instead.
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
        """A hash of the notebook's file, which identifies this version of it."""
        return digest(self.raw)

    @cached_property
    def extras_digest(self) -> str:
        """A hash of the names and contents of `extras`."""
        return digest(*(item for name in sorted(self.extras) for item in (name, self.extras[name])))


def _recognised_notebooks(
    contents: Contents, blanks: Mapping[str, NotebookNode], problems: list[str]
) -> Iterator[SubmittedNotebook]:
    """Yield the files that are the course's notebooks, and add the rest to `problems`."""
    for file, raw in contents:
        try:
            cells, notes = parsing.read_cells(raw)
        except parsing.Unreadable as problem:
            problems.append(f"{file.path} {problem}")
            continue
        if name := recognise(cells, blanks, {file.path.stem, *stamp.in_metadata(raw).blanks}):
            yield SubmittedNotebook(name, file, raw, cells, notes)
        else:
            problems.append(f"{file.path} is not one of the workbook's notebooks")


def _recognised_scripts(
    others: Contents, blanks: Mapping[str, NotebookNode], found: list[SubmittedNotebook]
) -> Iterator[SubmittedNotebook]:
    """Yield the Python scripts that were handed in instead of a notebook.

    If any notebook was `found`, only scripts exported from a notebook count, since the others are
    probably helper modules.
    """
    for file, raw in others:
        if file.path.suffix == ".py" and (not found or parsing.is_export(raw)):
            cells, notes = parsing.read_script(raw)
            name = recognise(cells, blanks)
            if name and all(work.name != name for work in found):
                work = SubmittedNotebook(name, file, raw, cells, notes)
                if not parsing.is_export(raw):
                    work.flags.append(f"{file.path} is a script with no cells, run as one piece")
                yield work


def _choose_version(
    versions: list[SubmittedNotebook], blank: NotebookNode, problems: list[str]
) -> SubmittedNotebook:
    """Return the version of a notebook that has most answers, or the newest if several tie.

    The choice is recorded in its notes. It is flagged if another version has answers that it lacks.
    """
    # Several attempts in an LMS's download are certainly one student's.
    not_from_lms = [work for work in versions if not work.file.age[0]]
    answered = {work.raw for work in not_from_lms if attempted(work.cells, blank)}
    folders = {work.file.path.parent for work in not_from_lms}
    if max(len(answered), len(folders)) > _MAX_USUAL_VERSIONS:
        problems.append(
            f"{versions[0].name} is in {len(versions)} places, and only one was graded: if these "
            "are different students, grade the folder that holds them"
        )
    if len(versions) == 1:
        return versions[0]
    *rest, chosen = sorted(
        versions, key=lambda w: (len(attempted(w.cells, blank)), w.file.age, w.file.path)
    )
    # If the same file was uploaded more than once, the first upload's time counts.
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


def _read_timestamp(work: SubmittedNotebook, others: Contents) -> None:
    """Set the hand-in time from the nearest timestamp.txt in or above the notebook's folder.

    A timestamp.txt that the student could have written is ignored.
    """
    stamps = [
        (file, raw)
        for file, raw in others
        if file.path.name == attachments.TIMESTAMP_FILE
        and work.file.path.is_relative_to(file.path.parent)
    ]
    if trusted := [(len(file.path.parts), raw) for file, raw in stamps if not file.uploaded]:
        text = decode(max(trusted)[1])[0].strip()
        try:
            work.stamped = parse_time(text)
        except InputError:
            work.time_doubt = f"its timestamp.txt says {text[:60]!r}, which is not clear"
    elif stamps:
        work.notes.append("a timestamp.txt among the student's own files was ignored")


def _wrong_format_messages(chosen: list[SubmittedNotebook], others: Contents) -> Iterator[str]:
    """Yield a message for each unopened archive, and each PDF or web page sent as a notebook."""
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


def ungraded_files(files: list[File], problems: Sequence[str], limits: Limits) -> Contents:
    """Return the files that a marker may need to read, from a submission that has `problems`.

    Those that a problem names come first. The rest are all the others that are not notebooks.
    """
    named: Contents = []
    others: Contents = []
    for file, raw in unpack(files, limits)[0]:
        if any(str(file.path) in problem for problem in problems):
            named.append((file, raw))
        elif not parsing.looks_like_notebook(file.path.name, raw):
            others.append((file, raw))
    wanted = [pair for pair in named + others if pair[0].path.name != attachments.TIMESTAMP_FILE]
    return wanted[:_MAX_UNGRADED_FILES]


def find_notebooks(
    files: list[File], blanks: Mapping[str, NotebookNode], limits: Limits
) -> tuple[list[SubmittedNotebook], list[str]]:
    """Return one version of each notebook in a student's files, and problems to report.

    `blanks` are the course's notebooks as handed out, by name.
    """
    contents, problems = unpack(files, limits)
    notebooks: Contents = []
    others: Contents = []
    for file, raw in contents:
        is_notebook = parsing.looks_like_notebook(file.path.name, raw)
        (notebooks if is_notebook else others).append((file, raw))
    found = list(_recognised_notebooks(notebooks, blanks, problems))
    found += list(_recognised_scripts(others, blanks, found))
    others = [(file, raw) for file, raw in others if all(work.file is not file for work in found)]

    versions = defaultdict(list)
    for work in found:
        if parsing.FROM_COLAB in work.notes:
            work.cells = colab_script.as_cells(work.cells, blanks[work.name])
        versions[work.name].append(work)
    chosen = [_choose_version(versions[name], blanks[name], problems) for name in sorted(versions)]
    all_text = "\n".join(cell.source for work in chosen for cell in work.cells)
    for work in chosen:
        if work.file.path.name != f"{work.name}.ipynb":
            work.notes.append(f"{work.file.path.name} was recognised by its content")
        _read_timestamp(work, others)
        folders = [other.file.path.parent for other in chosen]
        work.extras = attachments.files_for(work.file.path, others, folders, work.notes)
        work.flags += attachments.show_to_marker(
            work.cells, blanks[work.name], work.extras, all_text, {work.file.path.stem, *blanks}
        )

    problems += _wrong_format_messages(chosen, others)
    if not chosen and not problems:
        listing = ", ".join(str(file.path) for file, _ in others[:_MAX_FILES_LISTED])
        problems.append(
            f"no notebook was handed in, only {listing}" if listing else "the submission is empty"
        )
    return chosen, problems
