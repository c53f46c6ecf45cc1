"""An assistant's copy of the course, and bringing its marks back."""

import shutil
import tarfile
import zipfile
from contextlib import contextmanager
from pathlib import Path

import pytest
from nbformat.v4 import new_code_cell

from classes import good, poor
from hoggfit._errors import InputError
from hoggfit_grading import files
from hoggfit_grading.course import copies, hand_ins, hand_marks, keeping, points, roster, scoring
from hoggfit_grading.course.facts import (
    Answer,
    Appeal,
    Facts,
    HandIn,
    KnownSender,
    Outline,
    Part,
    Rubric,
    RubricItem,
    Student,
)
from hoggfit_grading.course.folder import Course
from hoggfit_grading.course.gradebook import opened
from hoggfit_grading.course.mark_import import import_marks
from support import (
    FIRST,
    ROOT,
    WELCOME,
    hoggfit,
    mark_by_hand,
    marking,
    needs,
    save,
    table,
    totals,
    zipped,
)

ITEMS = (RubricItem(1, "First.", 0.25), RubricItem(2, "Second.", 0.75))


def hand_in(facts, student, text):
    """Record a made-up essay, with no kernel."""
    facts.students.put(Student(student))
    sender = facts.senders.put(KnownSender(student, "plain", student))
    version = hand_ins.version_with(facts, sender, "n", student + text, "")._replace(checks="c")
    hand_ins.record_run(facts, version, [Answer("", "essay", text)])
    facts.hand_ins.put(HandIn(sender.key, "n", text, version.id, facts.next_order()))


def copy_of(facts):
    copy = Facts()
    for name, rows in facts.tables().items():
        copy.tables()[name].load(rows)
    return copy


def contents(facts):
    return {name: sorted(map(str, rows)) for name, rows in facts.tables().items()}


def mark(facts, points=None, marker="assistant", student="a", **more):
    hand_marks.set_mark(facts, student, "n", "essay", points, marker=marker, **more)


def comment(facts, text, marker="assistant"):
    hand_marks.set_comment(facts, "a", "n", "essay", text, marker=marker)


def essay(facts, student="a"):
    return scoring.score_one(facts, student, "n").part("essay")


def set_worth(facts, worth):
    facts.outlines.put(Outline("n", "", "c", (Part("essay", "essay", "essay", worth),)))


def bring(ours, theirs):
    """Import, and see that doing so again changes nothing."""
    imported = import_marks(ours, theirs, "unnamed")
    once = contents(ours)
    again = import_marks(ours, theirs, "unnamed")
    assert (contents(ours), again.marks, again.comments) == (once, 0, 0)
    return imported


@pytest.fixture
def ours():
    facts = Facts()
    set_worth(facts, 4)
    facts.rubrics.put(Rubric("n", "essay", ITEMS, last_id=2))
    for student in "ab":
        hand_in(facts, student, "An answer.")
    return facts


def test_marks_ticks_and_comments_come_with_their_marker(ours):
    theirs = copy_of(ours)
    mark(theirs, ticks=[2])
    comment(theirs, "Good.")
    mark(theirs, 1, marker="", student="b")
    imported = bring(ours, theirs)
    assert (imported.marks, imported.comments, imported.flagged) == (2, 1, [])
    a, b = essay(ours), essay(ours, "b")
    assert (a.score, a.ticks, a.comment, a.marker, a.doubt) == (3, (2,), "Good.", "assistant", "")
    assert (b.score, b.marker) == (1, "unnamed")


@pytest.mark.parametrize("settle", [hand_marks.confirm_mark, lambda facts, *_: mark(facts, 2)])
def test_where_both_marked_ours_stands_and_is_flagged_until_it_is_settled(ours, settle):
    theirs = copy_of(ours)
    mark(ours, 2, "instructor")
    mark(theirs, 3)
    comment(theirs, "Nearly.")
    assert bring(ours, theirs).flagged == [("a", "n", "essay")]
    assert (essay(ours).score, essay(ours).comment) == (2, "")
    assert essay(ours).doubt == (
        'assistant gave 3 of 4 and commented "Nearly." in another copy. '
        "Here it has 2 of 4 and no comment"
    )
    settle(ours, "a", "n", "essay")
    assert not bring(ours, theirs).flagged
    assert (essay(ours).score, essay(ours).doubt) == (2, "")
    hand_marks.doubt_mark(ours, "a", "n", "essay")  # as the page's undo does
    assert essay(ours).doubt.startswith("assistant gave 3 of 4")


def test_the_same_points_are_no_disagreement_but_another_comment_is(ours):
    theirs = copy_of(ours)
    mark(ours, 3, "instructor")
    mark(theirs, ticks=[2])
    assert not bring(ours, theirs).flagged
    comment(ours, "Mine.", "instructor")
    comment(theirs, "Theirs.")
    bring(ours, theirs)
    assert (essay(ours).comment, essay(ours).marker) == ("Mine.", "instructor")
    assert all(text in essay(ours).doubt for text in ("Mine.", "Theirs."))


@pytest.mark.parametrize("now", [1, None])
def test_a_copy_does_not_bring_back_what_we_have_changed_since(ours, now):
    mark(ours, 2, "instructor")
    comment(ours, "Old.", "instructor")
    theirs = copy_of(ours)
    mark(theirs, 3, student="b")
    bring(ours, theirs)
    for student in "ab":
        mark(ours, now, "instructor", student)
    comment(ours, "")
    assert not bring(ours, theirs).flagged
    assert (essay(ours).by_hand, essay(ours, "b").by_hand, essay(ours).comment) == (now, now, "")


def test_a_marker_may_correct_their_own_mark_but_not_anothers(ours):
    mark(ours, 2, "instructor", "b")
    theirs = copy_of(ours)
    mark(theirs, 3)
    bring(ours, theirs)
    third = copy_of(ours)
    mark(theirs, 4)
    mark(theirs, 4, student="b")
    assert bring(ours, theirs).flagged == [("b", "n", "essay")]
    assert (essay(ours).score, essay(ours, "b").score) == (4, 2)
    mark(third, 0, "another")
    assert bring(ours, third).flagged == [("a", "n", "essay")]
    mark(theirs, 2, student="b")  # they have come to agree
    bring(ours, theirs)
    assert not essay(ours, "b").doubt


def test_a_mark_for_work_that_has_changed_is_flagged_and_not_given(ours):
    theirs = copy_of(ours)
    mark(theirs, 3)
    hand_in(ours, "a", "A new answer.")
    bring(ours, theirs)
    assert (essay(ours).score, essay(ours).needs_marker) == (0, True)
    assert "gave 3 of 4 on another version of this answer. Here it has no mark" in essay(ours).doubt


def test_marks_for_a_download_that_we_lack_come_once_it_is_graded(ours):
    theirs = copy_of(ours)
    for student in "ac":
        hand_in(theirs, student, "A new answer.")
        mark(theirs, 3, student=student)
    assert "n from c has not been graded here" in bring(ours, theirs).warnings[0]
    for student in "ac":
        hand_in(ours, student, "A new answer.")
    assert bring(ours, theirs).marks == 2
    assert [(essay(ours, s).score, essay(ours, s).doubt) for s in "ac"] == [(3, "")] * 2


def test_ticks_follow_our_rubric_and_an_item_that_we_lack_keeps_its_points(ours):
    theirs = copy_of(ours)
    theirs.rubrics.put(Rubric("n", "essay", (*ITEMS, RubricItem(3, "Theirs.", 0.5))))
    edited = (ITEMS[0]._replace(share=0.5), RubricItem(3, "Ours.", 0.1))
    ours.rubrics.put(Rubric("n", "essay", edited))
    mark(theirs, ticks=[1])
    mark(theirs, student="b", ticks=[1, 3])
    assert "rubric of essay is not the same" in bring(ours, theirs).warnings[0]
    assert [(essay(ours, s).score, essay(ours, s).ticks) for s in "ab"] == [(2, (1,)), (3, None)]


def test_marks_for_a_pdf_come_and_other_decisions_are_mentioned(ours):
    ours.students.put(Student("c"))
    theirs = copy_of(ours)
    hand_ins.add_no_notebook(theirs, "c", "n")
    mark(theirs, 3, student="c")
    theirs.appeals.put(Appeal("n", "essay", 1, 1.0, "", ""))
    assert "has appeals that this one lacks" in bring(ours, theirs).warnings[0]
    assert essay(ours, "c").score == 3


def test_two_markers_with_one_name_each_keep_their_flag(ours):
    first, second = copy_of(ours), copy_of(ours)
    for facts, given in ((ours, 1), (first, 2), (second, 3)):
        mark(facts, given, marker="")
    older = copy_of(first)
    comment(first, "Nearly.", marker="")
    for theirs in (first, second, older):
        bring(ours, theirs)
    assert essay(ours).doubt.count("gave") == 2
    assert all(text in essay(ours).doubt for text in ("gave 2 of 4", "Nearly.", "gave 3 of 4"))


def test_marks_come_for_a_student_who_was_dropped_there(ours):
    theirs = copy_of(ours)
    mark(theirs, 3)
    roster.set_dropped(theirs, theirs.students["a"], True)
    assert "has dropped students that" in bring(ours, theirs).warnings[0]
    assert essay(ours).score == 3


def test_marks_come_for_a_part_that_was_withdrawn_there_and_a_notebook_is_mentioned(ours):
    theirs = copy_of(ours)
    mark(theirs, 3)
    theirs.outlines.put(Outline("n", "", "c", ()))
    assert bring(ours, theirs).marks == 1
    mark(theirs, 3, student="b", out_of=4)
    for facts in (theirs, ours):
        outline = facts.outlines["n"]
        facts.outlines.remove(outline)
        assert "n is not in both" in bring(ours, theirs).warnings[0]
        facts.outlines.put(outline)


@pytest.mark.parametrize("merged", ["there", "here", "in both"])
def test_nothing_is_lost_where_two_students_were_merged(ours, merged):
    hand_in(ours, "b", "Another answer.")
    theirs = copy_of(ours)
    for student, given in (("a", 1), ("b", 3)):
        mark(theirs, given, student=student)
        hand_marks.set_comment(theirs, student, "n", "essay", f"To {student}.")
    for facts in {"there": [theirs], "here": [ours], "in both": [ours, theirs]}[merged]:
        roster.merge(facts, "a", "b")
    bring(ours, theirs)
    b = essay(ours, "b")
    assert (b.score, b.comment) == (3, "To b.")
    if merged == "there":
        assert (essay(ours).score, essay(ours).comment) == (1, "To a.")
    else:
        assert "To a." in b.doubt


def test_their_mark_for_our_version_comes_though_they_have_marked_a_later_one(ours):
    theirs = copy_of(ours)
    mark(theirs, 1)
    hand_in(theirs, "a", "A new answer.")
    mark(theirs, 3)
    assert "has graded work that" in bring(ours, theirs).warnings[0]
    assert essay(ours).score == 1
    assert "gave 3 of 4 on another version" in essay(ours).doubt


def test_a_flag_says_which_version_they_marked_as_it_is_now(ours):
    theirs = copy_of(ours)
    mark(theirs, 3)
    hand_in(ours, "a", "A new answer.")
    bring(ours, theirs)
    keeping.keep(ours, "a", "n", 1)
    assert "gave 3 of 4 in another copy" in essay(ours).doubt


@pytest.mark.parametrize("withdrawn", ["worth 0", "credited"])
def test_a_disagreement_waits_while_its_part_makes_no_difference(ours, withdrawn):
    theirs = copy_of(ours)
    mark(ours, 2, "instructor")
    mark(theirs, 3)
    if withdrawn == "credited":
        points.give_full_marks(ours, "n", "essay", "")
    else:
        set_worth(ours, 0)
    imported = bring(ours, theirs)
    assert (imported.flagged, essay(ours).doubt) == ([], "")
    assert "flagged only if" in imported.warnings[0]
    points.take_back_full_marks(ours, "n", "essay")
    set_worth(ours, 4)
    assert "gave 3 of 4 in another copy. Here it has 2 of 4" in essay(ours).doubt


@pytest.mark.parametrize(("worth", "text"), [(0, "gave 1 of 0"), (8, "gave 5 of 8")])
def test_their_extra_credit_does_not_grow_with_the_points(ours, worth, text):
    theirs = copy_of(ours)
    mark(ours, 2, "instructor")
    mark(theirs, 2, extra_credit=1)
    bring(ours, theirs)
    set_worth(ours, worth)
    assert text in essay(ours).doubt


def test_their_zero_is_not_the_same_as_an_automatic_mark_that_an_appeal_has_raised(ours):
    for answer in ours.answers:
        ours.answers.put(answer._replace(status="wrong", given="7"))
    theirs = copy_of(ours)
    hand_marks.confirm_mark(ours, "a", "n", "essay")
    ours.appeals.put(Appeal("n", "essay", 1, 1.0, "", "", value="7"))
    mark(theirs, 0)
    bring(ours, theirs)
    assert "gave 0 of 4 in another copy. Here it has 4 of 4" in essay(ours).doubt


def test_a_rubric_edited_there_after_an_import_is_mentioned(ours):
    theirs = copy_of(ours)
    mark(theirs, ticks=[1])
    assert not bring(ours, theirs).warnings
    theirs.rubrics.put(Rubric("n", "essay", (ITEMS[0]._replace(share=1),)))
    assert "rubric of essay is not the same" in bring(ours, theirs).warnings[0]


def test_two_rubric_items_with_the_same_words_both_count(ours):
    items = (RubricItem(1, "A point.", 0.25), RubricItem(2, "A point.", 0.25))
    theirs = copy_of(ours)
    theirs.rubrics.put(Rubric("n", "essay", items))
    ours.rubrics.put(Rubric("n", "essay", (*items, RubricItem(3, "Ours.", 0.5))))
    mark(theirs, ticks=[1, 2])
    bring(ours, theirs)
    assert essay(ours).score == 2


@pytest.mark.parametrize("take_back", [mark, lambda facts: comment(facts, "")])
def test_what_they_have_taken_back_stays_and_is_mentioned(ours, take_back):
    theirs = copy_of(ours)
    mark(theirs, 3)
    comment(theirs, "Meant for somebody else.")
    bring(ours, theirs)
    take_back(theirs)
    assert "still counts here: a: n, essay" in bring(ours, theirs).warnings[0]
    assert (essay(ours).score, essay(ours).comment) == (3, "Meant for somebody else.")


def test_a_copy_does_not_bring_back_the_marks_for_a_pdf_that_we_have_removed(ours):
    ours.students.put(Student("c"))
    hand_ins.add_no_notebook(ours, "c", "n")
    mark(ours, 3, "instructor", "c")
    theirs = copy_of(ours)
    hand_ins.remove_no_notebook(ours, "c", "n")
    bring(ours, theirs)
    assert scoring.score_one(ours, "c", "n") is None


def test_a_zip_must_hold_one_whole_gradebook(tmp_path):
    def read(raw):
        files.write(tmp_path / "back.zip", raw)
        return copies._gradebook_in_zip(tmp_path / "back.zip")

    assert read(zipped({"./x/gradebook.db": "near", "./x/y/gradebook.db": "far"})) == b"near"
    with pytest.raises(InputError, match="more than one"):
        read(zipped({"x/gradebook.db": "", "y/gradebook.db": ""}))
    with zipfile.ZipFile(tmp_path / "whole.zip", "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("gradebook.db", "text " * 100)
    whole = (tmp_path / "whole.zip").read_bytes()
    start = whole.index(b"gradebook.db") + len("gradebook.db")
    with pytest.raises(InputError, match="cannot be unzipped"):
        read(whole[:start] + b"\xff" + whole[start + 1 :])


@contextmanager
def changing(folder):
    with opened(Course(Path(folder))) as gradebook, gradebook.change() as facts:
        yield facts


def everything_in(folder):
    return {path: path.read_bytes() for path in Path(folder).rglob("*") if path.is_file()}


@pytest.mark.slow
def test_an_assistants_copy_lacks_the_seed_and_its_marks_come_back(term, capsys):
    for student in "abc":
        save(Path("in", student, "a.ipynb"), poor(student))
    hoggfit("grade in")
    hoggfit("course gradescope --notebooks 0")
    hoggfit("course copy assistant")
    seed = Path("course/seed.txt").read_bytes().strip()
    assert not any(
        seed in raw or p.suffix == ".zip" for p, raw in everything_in("assistant").items()
    )
    hoggfit("course results --course assistant")
    assert (totals(Path("assistant")), needs(Path("assistant"))) == (totals(), needs())

    with changing("assistant") as facts:
        hand_marks.set_mark(facts, "a", WELCOME, "line_values-check", 2, marker="assistant")
    with marking("b", WELCOME, Path("assistant")) as (grades, _):
        grades["line_values-check"].manual_score = 1
    before = everything_in("assistant")
    files.write(
        Path("back.zip"), zipped({"x/gradebook.db": before[Path("assistant/gradebook.db")]})
    )
    capsys.readouterr()
    for other, count in (("back.zip", 2), ("assistant", 0), ("assistant/gradebook.db", 0)):
        hoggfit("course", "import-marks", other)
        assert f"Imported {count} mark(s)" in capsys.readouterr().out
        assert totals() == {"a": 3, "b": 2, "c": 1}
    assert everything_in("assistant") == before
    given = table(Path("course/results/hand-marks.csv"))
    assert [(row["student"], row["marker"]) for row in given] == [
        ("a", "assistant"),
        ("b", "back.zip"),
    ]
    hoggfit("course copy assistant", code=2)
    hoggfit("course copy course/inside", code=2)


@pytest.mark.slow
def test_what_is_no_copy_of_this_course_is_refused(term, capsys):
    shutil.copytree("course", "other")
    save(Path("in", "a", "a.ipynb"), good(signed="this year"))
    save(Path("old", "a", "a.ipynb"), good(signed="last year"))
    hoggfit("grade in")
    hoggfit("grade old --course other")
    files.write(Path("text.db"), "no database " * 100)
    files.write(Path("empty.db"), "")
    files.write(Path("bad.zip"), "no zip")
    files.write(Path("without.zip"), zipped({"a.txt": ""}))
    causes = {
        "other": "no student's work in common",
        "course": "this course itself",
        "in": "There is no",
        "text.db": "is no gradebook",
        "empty.db": "is no gradebook",
        "bad.zip": "cannot be unzipped",
        "without.zip": "holds no gradebook.db",
    }
    for path, cause in causes.items():
        hoggfit("course", "import-marks", path, code=2)
        assert cause in capsys.readouterr().err


@pytest.mark.slow
def test_a_mark_typed_in_their_formgrader_is_imported_only_once(term, capsys):
    for student in "ab":
        save(Path("in", student, "a.ipynb"), poor(student))
    hoggfit("grade in")
    hoggfit("course copy assistant")
    for student in "ab":
        with marking(student, WELCOME, Path("assistant")) as (grades, _):
            grades["line_values-check"].manual_score = 2
    hoggfit("course import-marks assistant")
    mark_by_hand("a", WELCOME, "line_values-check", None)
    mark_by_hand("b", WELCOME, "line_values-check", 1)
    for command in ("course results", "course results --course assistant"):
        hoggfit(command)
        hoggfit("course import-marks assistant")
        assert (totals(), needs()) == ({"a": 1, "b": 2}, {"a": "", "b": ""})


@pytest.mark.slow
def test_a_seed_that_a_students_notebook_printed_is_not_in_the_copy(term):
    notebook = good()
    notebook.cells.append(new_code_cell("%env"))
    save(Path("in/a/a.ipynb"), notebook)
    hoggfit("grade in")
    seed = Path("course/seed.txt").read_bytes().strip()
    assert seed in Course(Path("course")).markers_copy("a", WELCOME).read_bytes()
    hoggfit("course copy assistant")
    assert not [path for path, raw in everything_in("assistant").items() if seed in raw]


@pytest.mark.slow
def test_marks_come_from_a_plain_copy_of_a_course_of_release_0_2_0(tmp_path, monkeypatch, capsys):
    with tarfile.open(ROOT / "tests/promises/format-2.tar.xz") as archive:
        wanted = (each for each in archive if each.name.removeprefix("./").startswith("course"))
        archive.extractall(tmp_path, wanted, filter="data")
    monkeypatch.chdir(tmp_path)
    shutil.copytree("course", "old")
    before = totals()
    with marking("s4", FIRST, Path("old")) as (grades, _):
        next(g for g in grades.values() if g.manual_score is None).extra_credit = 1
    untouched = everything_in("old")
    for count in (1, 0):
        hoggfit("course import-marks old")
        printed = capsys.readouterr()
        assert printed.out == f"Imported {count} mark(s) and 0 comment(s).\n"
        assert "other copy" not in printed.err
        assert {student for student in before if totals()[student] != before[student]} == {"s4"}
    assert everything_in("old") == untouched
