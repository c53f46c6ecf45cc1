"""Templates as spreadsheets leave them: the right grade, or else a warning or a refusal."""

from pathlib import Path

import pytest

from classes import download, exported, good, participant, worksheet
from hoggfit._errors import InputError
from hoggfit_grading.course.facts import Facts
from hoggfit_grading.course.results import NotebookResult, PartResult, StudentResult
from hoggfit_grading.lms.interface import Grades, Template
from hoggfit_grading.lms.systems import GRADED_SYSTEMS, read_class_list
from support import hoggfit

canvas, moodle = GRADED_SYSTEMS["canvas"], GRADED_SYSTEMS["moodle"]
NOTEBOOK = NotebookResult("n", "101", [PartResult("p", "p", 21, 24, "wrong", "", "", "", "")], [])
CLASS = [StudentResult("101", "", [NOTEBOOK], [], [])]
CANVAS = "Student,ID,Section,HW 1 (55)\n    Points Possible,,,12.00\nSynthetic,101,A,\n"
MOODLE = "Identifier,Full name,Grade,Maximum Grade,Feedback comments\nParticipant 101,S,,100.00,\n"
RESAVED = {
    "as it was": lambda text: text.encode(),
    "UTF-16, with tabs": lambda text: text.replace(",", "\t").encode("utf-16"),
    "no-break spaces": lambda text: text.replace(" ", "\xa0").encode("cp1252"),
    "a title and a total": lambda text: f"Grades; spring\n\n{text}Total,,,\n".encode(),
    "ids as decimals": lambda text: text.replace(",101,", ",101.0,").encode(),
    "capitals": lambda text: text.upper().encode(),
}


@pytest.fixture
def fill(tmp_path):
    def run(lms, content, maxima=None):
        (path := tmp_path / "template.csv").write_bytes(content)
        lms.require_template(sheet := read_class_list(path))
        ids = {row: row.keys.get("canvas", row.participant) for row in sheet.rows}
        return lms.fill(
            Grades(Facts(), CLASS, maxima or {"n": 24}, "HW 1"), Template(sheet, ids), []
        )

    return run


@pytest.mark.parametrize("resave", RESAVED.values(), ids=RESAVED)
def test_resaved(fill, resave):
    export = fill(canvas, resave(CANVAS))
    assert (export.rows[2][3], export.warnings) == ("10.5", [])
    export = fill(moodle, resave(MOODLE))
    assert (export.rows[1][2], export.warnings) == ("87.50", [])


@pytest.mark.parametrize(
    ("old", "new", "warning"),
    [
        ("12.00", "NaN", "out of 24"),
        ("HW 1", "HW 2", "no assignment"),
        ("101", "102", "no row"),
        ("A,\n", "A,7\n", "replaced for 101 Synthetic (7)"),
    ],
)
def test_canvas_warns_of_what_it_could_not_match(fill, old, new, warning):
    assert warning in fill(canvas, CANVAS.replace(old, new).encode()).warnings[-1]


def test_canvas_with_decimal_commas_and_with_names_in_two_columns(fill):
    text = "LastName;FirstName;ID;Section;HW 1 (55)\nPoints Possible;;;;12,00\nA;S;101;A;\n"
    export = fill(canvas, text.encode())
    assert (export.rows[2][4], export.delimiter) == ("10,5", ";")


def test_a_student_with_nothing_graded_is_named(fill):
    for lms, text in ((canvas, CANVAS), (moodle, MOODLE)):
        assert "nothing was graded for 101" in fill(lms, text.encode(), {"m": 5}).warnings[0]


@pytest.mark.parametrize(
    ("lms", "text", "advice"),
    [
        (moodle, MOODLE.replace("100.00", "inf"), "maximum grade"),
        (moodle, CANVAS, "grading worksheet"),
        (canvas, MOODLE, "Canvas's gradebook"),
        (canvas, CANVAS.replace("(55)", "(55),HW 1 (56)"), "Two assignments"),
    ],
)
def test_refusals(fill, lms, text, advice):
    with pytest.raises(InputError, match=advice):
        fill(lms, text.encode())


def test_only_the_grades_and_comments_change(term):
    locked = participant(102, "=S B", comment='"one",\r\n+two')
    locked[7] = "No"
    worksheet("w.csv", participant(101, "S A", comment="- see me"), locked)
    work = {f"{who}_assignsubmission_file/a.ipynb": good() for who in ("S A_101", "=S B_102")}
    hoggfit("grade", download("w.zip", work))
    assert exported("moodle", "w.csv") == ["100.00", ""]
    expected = Path("w.csv").read_bytes()[3:].replace(b",,100.00,Yes", b",100.00,100.00,Yes")
    summary = b"<p>[hoggfit: 5 of 5 points. See your feedback file.]</p>"
    expected = expected.replace(b"- see me", b"- see me " + summary)
    assert Path("course/results/moodle.csv").read_bytes() == expected


def test_a_worksheet_in_another_language_has_teams_too(term):
    hoggfit("grade", download("w.zip", {"Rot_2_assignsubmission_file/a.ipynb": good()}))
    rows = (f'Teilnehmer/in{k},S {k},Abgegeben,{g},,"50,00"' for k, g in ((1, "Rot"), (2, "Blau")))
    Path("w.csv").write_text("\n".join(["ID,Name,Stand,Gruppe,Bewertung,Bestwertung", *rows]))
    hoggfit("course export moodle --template w.csv")
    lines = Path("course/results/moodle.csv").read_text().splitlines()[1:]
    assert [line.split(",", 4)[4] for line in lines] == ['"50,00","50,00"', ',"50,00"']


@pytest.mark.parametrize("has_points", [True, False])
def test_canvas_gets_its_first_columns_in_the_order_that_it_needs(fill, has_points):
    points = ",24,,Points Possible\n" * has_points
    title = "HW 1 (55)" if has_points else "Other (56)"
    export = fill(canvas, f"Section,{title},ID,Student\n{points}A,,101,Synthetic\n".encode())
    assert export.rows[0][:3] == ["Student", "ID", "Section"]
    assert export.rows[1:] == [["Points Possible", "", "", "24"], ["Synthetic", "101", "A", "21"]]


def test_moodles_extension_is_read_from_an_iso_date(term):
    hoggfit("course due 0 '2027-02-01 17:00'")
    hoggfit("course late 10")
    status = "Submitted for grading - Extension granted until: 2027-02-02 17:00"
    sheet = worksheet("w.csv", participant(7, "S 7", time="2027-02-03 09:00", status=status))
    work = {"S 7_7_assignsubmission_file/a.ipynb": good()}
    hoggfit("grade", download("w.zip", work), "--roster", sheet)
    assert exported("moodle", sheet) == ["90.00"]
