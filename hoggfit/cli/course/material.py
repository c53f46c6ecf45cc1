"""`hoggfit course`: making the notebooks, and handing them out."""

from argparse import Namespace
from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path
from typing import TYPE_CHECKING, Any

from hoggfit._errors import InputError
from hoggfit.cli.arguments import warn
from hoggfit.cli.course.actions import action, open_course, save_output

if TYPE_CHECKING:
    from hoggfit_grading.course.folder import Course


def _run_solutions(course: "Course", names: Sequence[str]) -> bool:
    """Verify these notebooks, and return whether all are sound. What is wrong comes as a notice."""
    from hoggfit_grading.authoring.verify import verify
    from hoggfit_grading.sandbox.fork_server import ForkServer
    from hoggfit_grading.sandbox.launcher import Launcher

    sound = True
    with (
        ForkServer() as server,
        Launcher(
            course.limits({}), server, contain=True, seed=course.seed, private=[course.root]
        ) as launcher,
    ):
        for name in names:
            count, failures = verify(course, name, launcher)
            passed = f"all {count} model answers pass, and every blank fails"
            print(f"{name}: {f'{len(failures)} problem(s)' if failures else passed}.", flush=True)
            sound = sound and not failures
    return sound


def _verify_edits(course: "Course", names: Sequence[str]) -> None:
    from hoggfit_grading.authoring.verify import unverified

    if edited := unverified(course, names):
        _run_solutions(course, edited)


def _to_work_on(course: "Course", names: Sequence[str], options: Namespace) -> list[str]:
    """Return the notebooks to use. A faulty one is refused if it was named, or else left out."""
    usable = [name for name in names if name not in course.faults]
    if options.notebooks or not usable:
        course.require_usable(names)
    if not usable:
        raise InputError(f"{course.root} has no notebooks: add some with `hoggfit course create`.")
    warn(
        f"{name} is left out of this, since it has a fault." for name in names if name not in usable
    )
    return usable


def _follow_core_path(course: "Course", names: Sequence[str]) -> None:
    """Take the points off these notebooks' optional parts, and print which they are."""
    from hoggfit_grading.course.points import zero_optional_parts

    with course.locked():
        course.settings.setdefault("core", [])
        course.save()
        for name in names:
            with suppress(InputError):  # opening the course will report the fault
                zeroed = zero_optional_parts(course, name)
                found = f"now worth 0: {', '.join(zeroed)}" if zeroed else ""
                print(f"{name}: {found or 'no part with points is marked *Optional*'}.")


def _create(options: Namespace) -> None:
    """Make a course, or add notebooks to one."""
    from hoggfit.workbook.registry import NOTEBOOKS
    from hoggfit_grading.course.folder import Course, full_names
    from hoggfit_grading.course.gradebook import opened
    from hoggfit_grading.course.next_year import create_from

    if options.current and not options.old:
        raise InputError("--current goes with --from.")
    if options.old:
        chosen = options.notebooks or ()
        print(*create_from(options.old, options.course, chosen, current=options.current), sep="\n")
    else:
        if exists := (options.course / "course.json").exists():
            with opened(Course(options.course)) as gradebook:  # marks keep their old points' share
                warn(gradebook.course.changes)
        default = () if exists and options.core else NOTEBOOKS
        Course.create(options.course, full_names(options.notebooks or default))
    course = Course(options.course)
    if options.core:
        _follow_core_path(course, course.notebooks)
    elif "core" in course.settings:
        _follow_core_path(course, [n for n in course.notebooks if n not in course.settings["core"]])
    options.notebooks = None
    with open_course(options) as (gradebook, _):
        course = gradebook.course
        print(
            f"{course.root} has {', '.join(course.notebooks)}. Keep it private: it holds the seed."
        )


def _regenerate(options: Namespace) -> int:
    """After you edit solutions/, remake the student notebooks and update the gradebook."""
    with open_course(options) as (gradebook, names):
        course = gradebook.course
        _verify_edits(course, [name for name in names if name not in course.faults])
        but_for = f", but for {', '.join(course.faults)}" if course.faults else ""
        print(f"{course.root / 'notebooks'} is up to date{but_for}.")
        return 2 if course.faults else 0


def _verify(options: Namespace) -> int:
    """Show that every model answer passes and every blank fails. Exits with 1 if not."""
    with open_course(options) as (gradebook, names):
        course = gradebook.course
        usable = _to_work_on(course, names, options)
        is_sound = _run_solutions(course, usable) and usable == names
        others = {
            course.editable_path(name).parent for name in course.notebooks if name not in names
        }
        misplaced = [path for path in course.misplaced_notebooks() if path.parent not in others]
        return 0 if is_sound and not misplaced else 1


def _points(options: Namespace) -> None:
    """Change what one part is worth. Marks keep their share. 0 withdraws the part."""
    from hoggfit_grading.course.points import set_points

    with open_course(options) as (gradebook, names):
        name, before = set_points(gradebook.course, options.part, options.points, names)
        gradebook.regenerate([name])
        print(f"{options.part} in {name} is now worth {options.points:g}. It was {before:g}.")
        if not options.points:
            print("It is out of the totals and needs no marking. Its marks return with its points.")


def _credit(options: Namespace) -> None:
    """Give everyone full marks for one part, whatever they answered."""
    from hoggfit_grading.course.points import find_part, give_full_marks, take_back_full_marks

    with open_course(options) as (gradebook, names), gradebook.change() as facts:
        name, cell = find_part(gradebook.course, options.part, names)
        if not options.undo:
            give_full_marks(facts, name, cell, options.reason)
            print(f"Everyone who hands in {name} gets full marks for {options.part}.")
            print("Their own marks are kept, and count again after --undo.")
        elif take_back_full_marks(facts, name, cell):
            print(f"Each student's own mark for {options.part} counts again.")
        else:
            raise InputError(f"There is nothing to undo: {options.part} was not credited to all.")


def _handout(options: Namespace) -> None:
    """Zip the student notebooks, with no solutions."""
    from hoggfit_grading import files
    from hoggfit_grading.authoring.handout import handout, is_ordinary

    with open_course(options) as (gradebook, names):
        course = gradebook.course
        usable = _to_work_on(course, names, options)
        _verify_edits(course, usable)
        archive, listing = handout(course, usable, alone=options.standalone)
        default = "handout-standalone.zip" if options.standalone else "handout.zip"
        save_output(options, default, archive)
        usual = course.root / "handout.zip"
        if options.standalone and not options.output and not is_ordinary(usual):
            files.write(usual, archive)  # scripts written for release 0.2.0 look for it there
        print("\n".join(f"  {name}" for name in listing))


def _gradescope(options: Namespace) -> None:
    """Build a Gradescope autograder zip."""
    from hoggfit_grading.exports import gradescope

    with open_course(options) as (gradebook, names):
        course = gradebook.course
        usable = _to_work_on(course, names, options)
        _verify_edits(course, usable)
        save_output(options, "gradescope.zip", gradescope.build(course, usable))
        warn(gradescope.limits_for(course, usable)[1])


def add_actions(actions: Any) -> None:
    """Add these actions."""
    create = action(actions, _create, choose=True)
    create.add_argument(
        "--from",
        dest="old",
        type=Path,
        metavar="OLD",
        help="start with this course's material, and none of its students or dates",
    )
    create.add_argument(
        "--current",
        action="store_true",
        help="with --from: take this release's version of each notebook that you did not edit",
    )
    create.add_argument("--core", action="store_true", help="optional parts carry no points")
    action(actions, _regenerate)
    action(actions, _verify, choose=True)
    action(actions, _points, "part", "points", choose=True)
    credit = action(actions, _credit, "part", choose=True).add_mutually_exclusive_group()
    credit.add_argument("--reason", default="", metavar="TEXT", help="shown in their feedback")
    credit.add_argument("--undo", action="store_true", help="take it back")
    action(actions, _handout, choose=True, output=True).add_argument(
        "--standalone",
        action="store_true",
        help="each notebook works alone, in Colab or any Jupyter, with nothing to install",
    )
    action(actions, _gradescope, choose=True, output=True)
