"""Make a new course from an old one's material. The old course is only read, and not migrated."""

import shutil
import sqlite3
from collections import defaultdict
from collections.abc import Iterator, Sequence
from contextlib import closing, suppress
from pathlib import Path

from hoggfit._errors import InputError
from hoggfit.workbook.registry import NOTEBOOKS, notebook_path
from hoggfit_grading import files
from hoggfit_grading.course import migration, rubrics
from hoggfit_grading.course.facts import Facts
from hoggfit_grading.course.folder import Course, full_names, require_outside_courses
from hoggfit_grading.course.gradebook import opened
from hoggfit_grading.course.store import Store, holds_facts
from hoggfit_grading.masters import blanks
from hoggfit_grading.masters.cells import grade_id, is_graded
from hoggfit_grading.masters.released_solutions import release_of, text_hash

_CONFIGURATION = "nbgrader_config.py"


def _read_facts(old: Course) -> Facts | None:
    """Return at least a course's rubrics and late policy, or None if its gradebook is unusable."""
    facts, address = Facts(), f"{old.gradebook_path.as_uri()}?mode=ro"
    with (
        suppress(sqlite3.DatabaseError),
        closing(sqlite3.connect(address, uri=True)) as original,
        closing(sqlite3.connect(":memory:", isolation_level=None)) as copy,
    ):
        original.backup(copy)
        if holds_facts(copy):
            with Store(facts).transaction(copy):
                return facts
        if migration.is_needed(old):
            migration.read_rubrics_and_policy(old, copy, facts)
            return facts
    return None


def _copy_files(old: Course, root: Path, names: Sequence[str]) -> None:
    """Copy the folders of these notebooks, and nbgrader's configuration."""
    for name in names:
        folder = old.editable_path(name).parent
        for path in folder.rglob("*"):
            if path.is_file() and not files.is_clutter(path.relative_to(folder)):
                files.write(root / path.relative_to(old.root), path.read_bytes())
    if (old.root / _CONFIGURATION).exists():
        files.write(root / _CONFIGURATION, (old.root / _CONFIGURATION).read_bytes())


def _bring_up_to_date(course: Course, name: str) -> None:
    """Replace a notebook by this release's. The parts that it had keep their points."""
    graded = filter(is_graded, course.solution(name).cells)
    points = {grade_id(cell): cell.metadata.nbgrader.get("points", 0) for cell in graded}
    notebook = blanks.read_notebook(notebook_path(blanks.shipped("solutions"), name))
    for cell in filter(is_graded, notebook.cells):
        cell.metadata.nbgrader.points = points.get(grade_id(cell), cell.metadata.nbgrader.points)
    files.write(course.editable_path(name), blanks.dumps(notebook))
    with suppress(KeyError, ValueError):  # on a core path, its new optional parts must go to 0
        course.settings["core"].remove(name)


def _settle_versions(course: Course, names: Sequence[str], *, current: bool) -> list[str]:
    """Return sentences on the notebooks that differ from this release's, and update some.

    If `current` is true, an unedited one from an earlier release is replaced by this release's.
    """
    found: dict[str, list[str]] = defaultdict(list)
    for name in (name for name in names if name in NOTEBOOKS):
        try:
            solution = course.solution(name)
        except InputError:
            continue  # opening the course will report it
        shipped = blanks.read_notebook(notebook_path(blanks.shipped("solutions"), name))
        if text_hash(solution) == text_hash(shipped):
            continue
        if not (release := release_of(solution)):
            remark = "Kept as you edited them, with no change from any later release: {}."
        elif current:
            _bring_up_to_date(course, name)
            remark = f"Brought up to date from release {release}, with your points: {{}}."
        else:
            remark = (
                f"Unedited text of release {release}, which this release has revised: {{}}. For "
                "the new versions, delete the new course and make it again with --current."
            )
        found[remark].append(name)
    return [remark.format(", ".join(listed)) for remark, listed in found.items()]


def _copy_decisions(old: Facts, course: Course) -> Iterator[str]:
    """Copy the edited rubrics and the late policy, and yield a phrase for each that there was."""
    edited = [
        rubric
        for rubric in old.rubrics
        if rubric.notebook in course.notebooks
        and rubric != rubrics.parse(rubric.source, rubric.notebook, rubric.cell)
    ]
    policy = old.late_policy.get()
    with opened(course) as gradebook, gradebook.change() as facts:
        for rubric in edited:
            facts.rubrics.put(rubric)
        if policy:
            facts.late_policy.put(policy)
    if edited:
        yield f"{len(edited)} rubric(s) edited on the marking page"
    if policy and policy.percent_per_day:
        grace = f", after {policy.grace_minutes:g} minute(s)" if policy.grace_minutes else ""
        yield f"the late policy ({policy.percent_per_day:g}% a day{grace})"


def _fill(old: Course, root: Path, names: Sequence[str], *, current: bool) -> Iterator[str]:
    """Make the new course in an empty folder, and yield sentences on what it has and lacks."""
    copied = [name for name in names if name in old.notebooks]
    _copy_files(old, root, copied)
    course = Course.create(root, [name for name in names if name in NOTEBOOKS])
    course.settings["limits"] = old.settings.get("limits", {})
    carried = [f"{', '.join(copied)}, with points, checks and files"] if copied else []
    if course.settings["limits"]:
        carried.append("the limits")
    if "core" in old.settings:
        course.settings["core"] = [name for name in old.settings["core"] if name in copied]
        carried.append("the core path")
    remarks = _settle_versions(course, copied, current=current)
    course.save()
    if (root / _CONFIGURATION).read_bytes().partition(b"configure(c, Path.cwd())")[2].strip():
        carried.append(f"your settings in {_CONFIGURATION} (look for last year's id or paths)")
    if facts := _read_facts(old):
        carried += _copy_decisions(facts, course)
    else:
        remarks.append(
            f"{old.gradebook_path} is missing or unreadable, so the late policy and any rubrics "
            "edited on the marking page were NOT carried over."
        )
    yield f"Carried over from {old.root}: {'; '.join(carried) or 'nothing'}."
    if added := [name for name in names if name not in copied]:
        yield f"Added from this release: {', '.join(added)}."
    left = [name for name in old.notebooks if name not in names]
    left += [str(path.relative_to(old.root)) for path in old.misplaced_notebooks()]
    left = [name for name in left if not (root / name).is_file()]
    yield (
        f"Not carried over: {''.join(f'{name}, ' for name in left)}students, due dates, "
        "extensions, work, marks, appeals, exports, results and backups. The seed is new."
    )
    yield from remarks
    yield from course.changes


def create_from(old_root: Path, root: Path, chosen: Sequence[str], *, current: bool) -> list[str]:
    """Make a course with an old one's material. Return sentences on what it has and lacks.

    `chosen` are its notebooks, from the old course or the workbook. With none it has the old one's.
    """
    if not (old_root / "course.json").is_file():
        raise InputError(f"{old_root} is not a course: give --from the folder with course.json.")
    old = Course(old_root)
    old.limits({})  # they must be valid
    if (root / "course.json").exists():
        raise InputError(f"{root} is already a course: name a new folder with --course.")
    require_outside_courses(root)
    before = set(root.iterdir()) if root.exists() else set()
    if not all(files.is_clutter(Path(path.name)) for path in before):
        raise InputError(f"{root} already holds files: name a new or empty folder with --course.")
    names = full_names(chosen or old.notebooks, sorted({*old.notebooks, *NOTEBOOKS}))
    try:
        return list(_fill(old, root, names, current=current))
    except BaseException:  # a half-made course would be refused on the next try
        for path in set(root.glob("*")) - before:
            if path.is_dir():
                shutil.rmtree(path)
            else:
                path.unlink()
        raise
