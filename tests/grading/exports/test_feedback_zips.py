"""Feedback, put through small models of Canvas's and Moodle's importers."""

import io
import re
import zipfile
from pathlib import Path

import nbformat
import pytest

from classes import download, exported, good, gradebook, participant, poor, worksheet, write_table
from support import FIRST, WELCOME, hoggfit, mark_by_hand, table, zipped

pytestmark = pytest.mark.usefixtures("term")
MOODLE_ENDING = ["assignsubmission", "file", ""]  # before 4.1, it needs all five parts
RIGHT, POOR = "<b>5 / 5</b>", "<b>1 / 5</b>"


def files_for(lms):
    with zipfile.ZipFile(f"course/results/{lms}-feedback.zip") as archive:
        return {name: archive.read(name) for name in archive.namelist()}


def opened(name, raw):
    """What a student sees on opening a file of this name."""
    if name.endswith(".zip"):
        return zipfile.ZipFile(io.BytesIO(raw)).read("feedback.html").decode()
    if name.endswith(".ipynb"):
        nbformat.validate(notebook := nbformat.reads(raw.decode(), 4))
        return notebook.cells[0].outputs[0].data["text/html"]
    return raw.decode()


def into_canvas(submissions, groups=()):
    """{user: page}. `submissions` are {user or anonymous id: {attachment: its name}}."""
    received = {}
    for name, raw in files_for("canvas").items():
        words = [word for word in name.split("_") if word != "LATE"]
        numbers = [word for word in words if word.isdigit()]
        user, attachment = words[1:3] if words[0] == "anon" else numbers[:2]
        if shown_as := submissions.get(user, {}).get(attachment):
            for member in next((group for group in groups if user in group), [user]):
                assert member not in received
                received[member] = opened(shown_as, raw)
    return received


def into_moodle(numbers):
    """{student: page}. `numbers` has the students whom each participant or group number means."""
    received = {}
    for name, raw in files_for("moodle").items():
        parts = (part.split("_", 4) for part in name.split("/"))
        known = (p[1] for p in parts if p[2:] == MOODLE_ENDING and p[1] in numbers)
        for student in numbers.get(next(known, None), ()):
            assert student not in received
            received[student] = raw.decode()
    return received


def test_canvas_gets_each_weeks_pages_under_real_names(capsys):
    first = {
        "asynthetic_4101_9001_hw_12_3.ipynb": good(),
        "bsynthetic_LATE_4102_9002_work.zip": zipped({"a.ipynb": poor()}),
        "csynthetic_4103_9003_hw.pdf": b"%PDF-1.7",
    }
    both = zipped({"0.ipynb": good(), "1.ipynb": good(FIRST)})
    second = {
        "asynthetic_4101_9101_all.zip": both,
        "bsynthetic_4102_9102_behind.ipynb": poor(),
        "dsynthetic_4104_9104_all.zip": both,
    }
    for week in (first, second):
        hoggfit("grade", download("submissions.zip", week))
    rows = [(f"{letter}, Synthetic", 4101 + k, "", "") for k, letter in enumerate("ABCD")]
    week_1 = {"4101": {"9001": "h.ipynb"}, "4102": {"9002": "w.zip"}, "4103": {"9003": "h.pdf"}}
    week_2 = {"4101": {"9101": "all.zip"}, "4102": {"9102": "b.ipynb"}}

    exported("canvas", gradebook("c.csv", *rows), "--notebooks", "0")
    pages = into_canvas(week_1)
    assert RIGHT in pages["4101"]
    assert FIRST not in pages["4101"]
    assert "Feedback for Synthetic B" in pages["4102"]
    assert POOR in pages["4102"]
    assert "is a PDF" in pages["4103"]
    assert not into_canvas(week_2)
    said = capsys.readouterr()
    assert "Re-Upload Submissions" in said.out
    assert "4103 Synthetic C must rename" in said.err

    hoggfit("course export canvas")  # a column, and so an assignment, for each notebook
    assert FIRST not in into_canvas(week_1)["4101"]
    assert WELCOME not in into_canvas(week_2)["4101"]
    exported("canvas", "c.csv")
    assert f"{WELCOME}, {FIRST}" in into_canvas(week_2)["4101"]


def test_canvas_groups_and_anonymous_work():
    rows = [(4101, "S A", "lab_1"), (4102, "S B", "lab_1"), (4103, "S C", "")]
    roster = write_table("r.csv", [("canvas_user_id", "name", "group"), *rows])
    work = {"lab_1_4101_9001_a.ipynb": poor(), "anon_x7Yz1_9002_a.ipynb": good()}
    hoggfit("grade", download("c.zip", work), "--roster", roster, "--received", "2027-02-02")
    for command in ("due 0 2027-02-01", "late 10", "extend 4101 0 5", "export canvas"):
        hoggfit(f"course {command}")
    submissions = {"4101": {"9001": "a.ipynb"}, "x7Yz1": {"9002": "a.ipynb"}}
    pages = into_canvas(submissions, [("4101", "4102")])
    assert set(pages) == {"4101", "4102", "x7Yz1"}
    assert "Feedback for S A; S B" in pages["4102"]
    assert "before any late penalty" in pages["4102"]


def test_a_canvas_group_that_is_marked_one_by_one_shares_no_ones_own_marks(capsys):
    work = {f"{who}_9001_a.ipynb": good() for who in ("a_4101", "b_4102")}
    hoggfit("grade", download("c.zip", work))
    hoggfit("course export canvas")
    assert len(files_for("canvas")) == 1
    mark_by_hand("4102", WELCOME, "mean_y-check", 0, "You missed the lab.")
    hoggfit("course export canvas")
    assert "4101 a; 4102 b, since one file would go to several" in capsys.readouterr().err
    assert not Path("course/results/canvas-feedback.zip").exists()


def test_work_that_is_not_the_canvas_users_own_does_not_go_to_them(capsys):
    roster = write_table("r.csv", [("canvas_user_id", "name"), (4101, "S A"), (4102, "S B")])
    hoggfit("grade", download("c.zip", {"x_555_9001_a.ipynb": good()}), "--roster", roster)
    hoggfit("course merge 555 4101")
    hoggfit("grade", download("mail.zip", {"4102/a.ipynb": good(), "other/a.ipynb": good()}))
    hoggfit("course export canvas")
    said = capsys.readouterr().err
    assert "4101 S A, since their work came under another" in said
    assert "4102 S B; other, since Canvas needs a file" in said
    assert not Path("course/results/canvas-feedback.zip").exists()


def test_moodles_numbers_are_those_of_the_assignment():
    names = "S_1_A", "S/B"
    for week, name, numbers in ((1, WELCOME, (101, 102)), (2, FIRST, (202, 201))):
        rows = [participant(k, who) for k, who in zip(numbers, names, strict=True)]
        work = {
            f"S 1 A_{numbers[0]}_assignsubmission_file/a.ipynb": good(name),
            f"SB_{numbers[1]}_assignsubmission_file/a.ipynb": poor() if week == 1 else good(name),
        }
        hoggfit("grade", download("w.zip", work), "--roster", worksheet(f"{week}.csv", *rows))
    for template in ("--template 1.csv", ""):
        hoggfit(f"course export moodle --notebooks 0 {template}")
        pages = into_moodle({"101": "A", "102": "B"})
        assert (RIGHT in pages["A"], POOR in pages["B"], FIRST in pages["B"]) == (True, True, False)
        rows = table("course/results/moodle.csv")
        assert [row["Identifier"] for row in rows] == ["Participant 101", "Participant 102"]
    assert "Feedback comments" not in rows[0]
    hoggfit("course export moodle --notebooks 1 --template 2.csv")
    assert "Feedback for S/B" in into_moodle({"201": "B"})["B"]


def test_moodle_is_not_sent_last_weeks_problem_again():
    for week, name in ((1, WELCOME), (2, FIRST)):
        rows = [participant(10 * week + k, f"S {k}") for k in (1, 2)]
        work = {f"S 1_{week}1_assignsubmission_file/a.ipynb": good(name)}
        if week == 1:
            work["S 2_12_assignsubmission_file/a.pdf"] = b"%PDF-1.7"
        hoggfit("grade", download(f"{week}.zip", work), "--roster", worksheet(f"{week}.csv", *rows))
    exported("moodle", "1.csv")
    assert "is a PDF" in into_moodle({"12": "B"})["B"]
    exported("moodle", "2.csv")
    assert set(into_moodle({"21": "A", "22": "B"})) == {"A"}


@pytest.mark.parametrize(("red", "blue"), [(2, 3), (71, 72)])
def test_moodle_teams_whichever_way_it_reads_the_numbers(red, blue):
    work = {f"Red_{red}": good(), f"Blue_{blue}": poor()}
    work = {f"{team}_assignsubmission_file/a.ipynb": notebook for team, notebook in work.items()}
    hoggfit("grade", download("w.zip", work))
    rows = [participant(k + 1, f"S {'ABCD'[k]}", group=("Red", "Blue")[k % 2]) for k in range(4)]
    exported("moodle", worksheet("w.csv", *rows))
    by_group = into_moodle({str(red): "AC", str(blue): "BD"})
    assert set(by_group) == set("ABCD")
    for pages in (by_group, into_moodle(dict(zip("1234", "ABCD", strict=True)))):
        for student, page in pages.items():
            assert (RIGHT if student in "AC" else POOR) in page
            assert f"S {student}" in page


def test_a_teams_page_does_not_go_to_its_later_members(capsys):
    for week, teams in ((1, ("Red", "Red", "Blue")), (2, ("Red", "Blue", "Red"))):
        rows = [participant(10 * week + k, f"S {k}", group=team) for k, team in enumerate(teams)]
        worksheet(f"{week}.csv", *rows)
    work = {"Red_71_assignsubmission_file/a.ipynb": good()}
    hoggfit("grade", download("w.zip", work), "--roster", "1.csv")
    exported("moodle", "2.csv")
    assert "S 0; 11 S 1, since their group in Moodle is not" in capsys.readouterr().err
    assert not Path("course/results/moodle-feedback.zip").exists()


def test_blind_marking_in_another_language():
    work = {f"Teilnehmer_{k}_assignsubmission_file/a.ipynb": poor(str(k)) for k in (7, 8, 9)}
    hoggfit("grade", download("w.zip", work))
    header = [
        "ID",
        "Stand",
        "Bewertung",
        "Bestwertung",
        "Änderbar",
        "Abgabe",
        "Text",
        "Am",
        "Notiz",
    ]
    time = "Montag, 1. Februar 2027, 17:00"
    rows = [[f"Teilnehmer/in{k}", "x", "", "5,00", "Ja", time, "", "-", ""] for k in (7, 8, 9)]
    hoggfit("course", "export", "moodle", "--template", write_table("w.csv", [header, *rows]))
    assert set(into_moodle({"7": "A", "8": "B", "9": "C"})) == set("ABC")
    row = table("course/results/moodle.csv")[0]
    assert (row["Text"], row["Notiz"][:23]) == ("", "[hoggfit: 1 of 5 points")


def test_a_summary_replaces_only_an_earlier_summary():
    def comment(before):
        exported("moodle", worksheet("w.csv", participant(1, "S A", comment=before)))
        return table("course/results/moodle.csv")[0]["Feedback comments"]

    hoggfit("grade", download("w.zip", {"S A_1_assignsubmission_file/a.ipynb": poor()}))
    first = comment("")
    assert re.fullmatch(r"\[hoggfit: 1 of 5 points. Lost: line_values \(2\), .*file.\]", first)
    mark_by_hand("1", WELCOME, "line_values-check", 2)
    second = comment(first)
    assert (second.count("hoggfit"), "3 of 5" in second) == (1, True)
    both = comment(f"<p>{first}</p><p>See me.</p>")
    assert both == comment(both) == f"<p>See me.</p> <p>{second}</p>"
    edited = first.replace("points.", "points. Much better!")
    assert comment(edited).startswith(edited)


def test_nothing_else_is_overwritten(capsys):
    hoggfit("grade", download("w.zip", {"a/a.ipynb": good(), "b/a.ipynb": good()}))
    for _ in range(2):
        hoggfit("course export moodle")
    before = Path(download("out-feedback.zip", {"mine.txt": "mine"})).read_bytes()
    for output in ("out.csv", "course"):
        hoggfit(f"course export moodle --output {output}", code=2)
        assert "is there already" in capsys.readouterr().err
    assert Path("out-feedback.zip").read_bytes() == before
