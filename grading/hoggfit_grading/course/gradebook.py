"""Open a course's gradebook: check it, migrate it, back it up, and keep nbgrader in step."""

import sqlite3
from collections.abc import Iterable, Iterator
from contextlib import closing, contextmanager
from datetime import timedelta

from hoggfit._errors import InputError
from hoggfit.workbook import course_checks
from hoggfit_grading.course import backups, migration, outlines, points, regeneration, scoring
from hoggfit_grading.course.adapter import edits, tables
from hoggfit_grading.course.adapter.folders import Folders
from hoggfit_grading.course.facts import Facts
from hoggfit_grading.course.folder import Course
from hoggfit_grading.course.results import NotebookResult, Results
from hoggfit_grading.course.store import Store, holds_facts
from hoggfit_grading.masters import blanks

_SECONDS_TO_WAIT = 20  # for another process's transaction
_OUTSIDE_FAULTS = ("BUSY", "LOCKED", "READONLY", "FULL", "IOERR", "CANTOPEN", "PERM")
# Each keystroke on the marking page is a change, and a backup of each would push out all others.
_MARKING_BACKUP_INTERVAL = timedelta(minutes=15)


class GradebookError(InputError):
    """The gradebook cannot be used just now. The same change may be tried again later."""


class Gradebook:
    """An open gradebook. Read its `facts` at any time, but change them only inside `change`."""

    def __init__(self, course: Course, database: sqlite3.Connection, store: Store) -> None:
        self.course = course
        self.database = database
        self.facts = store.facts
        self._store = store
        self._folders = Folders(course, self.facts)

    @contextmanager
    def change(self) -> Iterator[Facts]:
        """Yield the facts as they now stand, and store all the changes to them, or none."""
        if self.database.in_transaction:
            yield self.facts
            return
        with self._store.transaction(self.database) as facts:
            edits.watch(self.database)
            edits.read(self.course, self.database, facts)
            yield facts

    def refresh(self) -> None:
        """Bring the facts up to date with what other processes have done."""
        with self.change():
            pass

    def publish(self) -> Results:
        """Compute the results, write them to nbgrader's tables and folders, and return them."""
        with self.change() as facts, edits.unlogged(self.database):
            results = scoring.score(facts)
            tables.write_all(self.database, facts, results)
        self._folders.show_all(results)
        return results

    def publish_work(
        self, holder: str, notebook: str, *, with_files: bool = False
    ) -> NotebookResult | None:
        """Publish and return one student's results on a notebook. `with_files` needs the lock."""
        with self.change() as facts, edits.unlogged(self.database):
            if work := scoring.score_one(facts, holder, notebook):
                tables.write_work(self.database, facts, work)
        if work and with_files:
            self._folders.show(work)
        return work

    def regenerate(self, names: Iterable[str] | None = None) -> None:
        """Take in any edits to the solutions of these notebooks, or of all, and remake them.

        A fault in one is recorded in the course's `faults`, and stops nothing.
        """
        course = self.course
        for name in course.notebooks if names is None else names:
            course.set_fault(name, "")
            course.set_fault(name, self._fault_in(name))
            if name not in course.notebooks:
                with self.change() as facts:
                    facts.outlines.remove(*facts.outlines.of(name))
                continue
            is_current = self._is_current(name)
            # The copy goes first, so that a killed run cannot leave an older one in its place.
            has_copy = is_current and course.last_usable_path(name).exists()
            if not has_copy and name not in course.faults:
                regeneration.keep_usable_copy(course, name)
            if not is_current:
                self._remake(name)

    def _is_current(self, name: str) -> bool:
        """Return whether the gradebook and the students' notebook match the solutions in force."""
        source, outline = outlines.source_hash(self.course, name), self.facts.outlines.get(name)
        is_known = outline and outline.source == source and name in tables.registered(self.database)
        return bool(is_known) and regeneration.is_current(self.course, name, source)

    def _fault_in(self, name: str) -> str:
        """Return why a notebook's solutions cannot be used, or "". A new one joins a core path."""
        course = self.course
        course.limits({})  # a fault in these is the whole course's
        try:
            is_new_to_core = name not in course.settings.get("core", [name])
            if is_new_to_core and (zeroed := points.zero_optional_parts(course, name)):
                course.changes.append(
                    f"This course follows the core path, so these optional parts of {name} are "
                    f"now worth 0: {', '.join(zeroed)}."
                )
            if not self._is_current(name):
                master = course.master(name)
                blanks.student_version(master.notebook, name)
                if master.checks_file in master.files:  # a faulty one would zero every mark
                    checks = course.editable_path(name).with_name(master.checks_file)
                    course_checks.load_in_its_folder(checks)
        except InputError as error:
            return str(error)
        except OSError as error:
            return f"{error.filename} cannot be read ({error.strerror}): correct that."
        return ""

    def _remake(self, name: str) -> None:
        """Bring the gradebook and the students' notebook up to date with the solutions."""
        course, master = self.course, self.course.master(name)
        self.refresh()  # marks that were typed in the formgrader are out of the old points
        with self.change() as facts:
            old = facts.outlines.get(name)
            new = facts.outlines.put(outlines.read_outline(course, name))
        # This also reads any marks that were typed while the notebook was out of the course.
        with self.change(), edits.unlogged(self.database):
            had_work = tables.make_way_for_cells(self.database, master)
        tables.register(course, master)
        self.publish_notebook(name)
        regeneration.write_students_version(course, master, new.source)
        cells = {part.cell for part in new.parts}
        gone = [part.id for part in old.parts if part.cell not in cells] if old else []
        if gone and had_work:
            course.changes.append(
                f"{name} no longer has {', '.join(gone)}. The marks are out of the totals, but are "
                "kept, and count again if you put the cells back."
            )

    def publish_notebook(self, name: str) -> None:
        """Write the whole class's results on one notebook to nbgrader's tables."""
        with self.change() as facts, edits.unlogged(self.database):
            for work in scoring.score_works(facts, name).values():
                tables.write_work(self.database, facts, work)


def _connection(course: Course) -> closing[sqlite3.Connection]:
    return closing(sqlite3.connect(course.gradebook_path, _SECONDS_TO_WAIT, isolation_level=None))


@contextmanager
def _errors_explained(course: Course) -> Iterator[None]:
    """Turn the database's faults that are not hoggfit's into `GradebookError`."""
    try:
        yield
    except sqlite3.DatabaseError as error:
        if backups.is_damage(error):
            raise GradebookError(backups.refusal(course, "damaged")) from None
        if (
            getattr(error, "sqlite_errorname", "")
            .removeprefix("SQLITE_")
            .startswith(_OUTSIDE_FAULTS)
        ):
            message = (
                f"The gradebook in {course.root} cannot be used just now ({error}): try again."
            )
            raise GradebookError(message) from None
        raise


def require_sound(course: Course) -> None:
    """Refuse a gradebook that is damaged, lost or outdated. Make one if the course is new."""
    if is_old := migration.is_needed(course):
        migration.fetch_misplaced_gradebook(course)
    with _errors_explained(course):
        fault = backups.fault_in(course.gradebook_path, needs_facts=not is_old)
        if not fault and is_old and migration.has_lost_marks(course):
            fault = "without the marks that results/scores.csv shows"
    if not fault and backups.is_outdated(course):
        fault = backups.OUTDATED
    has_been_used = (
        course.settings.get("generated")
        or backups.backups(course)
        or (course.results / "scores.csv").exists()
    )
    if fault == "damaged" or (fault and has_been_used):
        raise GradebookError(backups.refusal(course, fault))
    if fault:
        tables.create(course)


@contextmanager
def opened(course: Course) -> Iterator[Gradebook]:
    """Lock a course, and yield its gradebook, up to date with the notebooks that it has made."""
    with course.locked(), _errors_explained(course):
        require_sound(course)
        with _connection(course) as database:
            store = Store(Facts(course.root.name))
            if migration.is_needed(course):
                migration.migrate(course, database, store)
            gradebook = Gradebook(course, database, store)
            in_course = course.notebooks
            with gradebook.change() as facts:
                facts.outlines.remove(*(o for o in facts.outlines if o.notebook not in in_course))
            backups.back_up(course, database)
            used = {*course.settings.get("generated", {}), *(o.notebook for o in facts.outlines)}
            # The others are made when they are first needed, and can have no fault.
            gradebook.regenerate(n for n in in_course if n in used or not course.is_as_shipped(n))
            yield gradebook
            backups.back_up(course, database)


@contextmanager
def opened_for_marking(course: Course, store: Store) -> Iterator[Gradebook]:
    """Yield the gradebook with no lock on the course, so that marking can go on during grading.

    The course must have been `opened` before. `store` may be kept, which saves reading it again.
    """
    if not course.gradebook_path.is_file():
        raise GradebookError(backups.refusal(course, "missing"))
    with _errors_explained(course), _connection(course) as database:
        if not holds_facts(database):
            raise GradebookError(backups.refusal(course, "empty"))
        if backups.is_outdated(course):
            raise GradebookError(backups.refusal(course, backups.OUTDATED))
        gradebook = Gradebook(course, database, store)
        gradebook.refresh()
        yield gradebook
        backups.back_up(course, database, _MARKING_BACKUP_INTERVAL)
