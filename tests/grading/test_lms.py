"""Templates as spreadsheets leave them: the right grade, or else a warning or a refusal."""

import pytest

from hoggfit_grading import lms
from hoggfit_grading.totals import NotebookResult, PartResult, StudentResult

NOTEBOOK = NotebookResult("n", [PartResult("part", 21, 24, "wrong", "", "", "")], [])
CLASS, MAXIMA = [StudentResult("101", "", [NOTEBOOK], [], [])], {"n": 24}
CANVAS = "Student,ID,Section,HW 1 (55)\n    Points Possible,,,12.00\nSynthetic,101,A,\n"
MOODLE = "Identifier,Full name,Grade,Maximum Grade\nParticipant 101,Synthetic,,100.00\n"
RESAVED = {
    "as it was": lambda text: text.encode(),
    "UTF-16, with tabs": lambda text: text.replace(",", "\t").encode("utf-16"),
    "no-break spaces": lambda text: text.replace(" ", "\xa0").encode("cp1252"),
    "a title and a total": lambda text: f"Grades; spring\n\n{text}Total,,,\n".encode(),
    "ids as decimals": lambda text: text.replace(",101,", ",101.0,").encode(),
    "capitals": lambda text: text.upper().encode(),
}


@pytest.mark.parametrize("resave", RESAVED.values(), ids=RESAVED)
def test_resaved(tmp_path, resave):
    (path := tmp_path / "template.csv").write_bytes(resave(CANVAS))
    export = lms.canvas(CLASS, MAXIMA, path, "HW 1")
    assert (export.rows[2][3], export.warnings) == ("10.5", [])
    path.write_bytes(resave(MOODLE))
    export = lms.moodle(CLASS, MAXIMA, path)
    assert (export.rows[1][2], export.warnings) == ("87.50", [])


@pytest.mark.parametrize(
    ("old", "new", "warning"),
    [("12.00", "NaN", "out of 24"), ("HW 1", "HW 2", "no assignment"), ("101", "102", "no row")],
)
def test_canvas_warns_of_what_it_could_not_match(tmp_path, old, new, warning):
    (path := tmp_path / "template.csv").write_text(CANVAS.replace(old, new))
    (found,) = lms.canvas(CLASS, MAXIMA, path, "HW 1").warnings
    assert warning in found


def test_a_student_with_nothing_graded_is_named(tmp_path):
    (path := tmp_path / "template.csv").write_text(CANVAS)
    assert "nothing was graded for 101" in lms.canvas(CLASS, {"m": 5}, path, "HW 1").warnings[0]
    path.write_text(MOODLE)
    assert "nothing was graded for 101" in lms.moodle(CLASS, {"m": 5}, path).warnings[0]


def test_moodle_refuses_a_maximum_that_is_no_number(tmp_path):
    (path := tmp_path / "template.csv").write_text(MOODLE.replace("100.00", "inf"))
    with pytest.raises(ValueError, match="maximum grade"):
        lms.moodle(CLASS, MAXIMA, path)
