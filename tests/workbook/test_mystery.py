"""The mystery data: that they never change, how an error bar is judged, and who sees the truth."""

from copy import deepcopy
from pathlib import Path

import numpy as np
import pytest
from IPython.lib.pretty import pretty

from catalogue import _mystery_fits as fits
from hoggfit import InputError
from hoggfit.workbook import assess, blind_data, mystery_data
from hoggfit.workbook.chapters.build_a_model.mystery_line import TRUTH_PREFIX
from hoggfit.workbook.chapters.common.mystery_data import mystery
from hoggfit_grading.masters.master import blank_notebooks
from support import cell, hoggfit, needs, save

NOTEBOOK = "10-build-a-model"

#: For an id with each set of troubles, the sum over the rows of row number × value, by column.
RELEASED = {
    "r0": [7058762.905, 8087836.975, 13280.57506, 245919.7392, 572836, 54876294],
    "r15": [10266275.52, 14554414.34, 20596.08649, 255972.0697, 538680, 55798624],
    "r9": [8861412.085, -12684097.43, 17833.84531, 921753.4931, 549565, 55920330],
    "r1": [8729729.277, -398990956.8, 11192.58543, 15229152.98, 567642, 54185158],
    "r5": [12208931.46, -898882.7016, 11352.52159, 23974.96075, 545491, 55664272],
    "r2": [9537080.539, -449951864.1, 12567.88541, 3154855.738, 529425, 56898347],
    "r10": [8795412.513, -146626852.5, 559294.9916, 4493684.17, 552855, 54986423],
    "r12": [9397660.451, -6138543.645, 13928.0016, 237196.3588, 554175, 56889021],
    "r6": [11576215.1, 84168270.6, 21907.75256, 1202865.049, 545729, 55027413],
    "r4": [11515262.28, -12865691.94, 558937.0458, 116109.4183, 549344, 54312871],
    "r7": [8490321.118, -14116148.68, 16562.26559, 131006.915, 553616, 54808791],
}


def answer(student_id, miss=0.0, width=1.0):
    """A line through the middle of the data. `miss` and `width` are in the ideal fit's σ."""
    truth = mystery(student_id)
    sigma = truth.ideal_fit[1]
    b = truth.b - miss * sigma * truth.data.x.mean()
    return student_id, b, truth.m + miss * sigma, width * sigma


@pytest.mark.parametrize("student_id", RELEASED)
def test_released_data_never_change(student_id):
    columns = np.array(mystery_data(student_id)[1:])
    assert columns @ np.arange(1500) == pytest.approx(RELEASED[student_id], rel=1e-8)


@pytest.mark.slow
@pytest.mark.parametrize("student_id", RELEASED)
def test_each_story_can_be_found_from_the_data_and_defeats_clipping(student_id):
    data = mystery_data(student_id)
    assert assess("mystery_line", (student_id, *fits.mixture(data))).status == "correct"
    assert assess("mystery_line", (student_id, *fits.clipped(data))).status == "wrong"


@pytest.mark.parametrize(
    ("miss", "width", "cause"),
    [
        (1.9, 1.0, ""),
        (-1.9, 0.9, "not_covered"),
        (2.4, 1.9, ""),
        (2.6, 1.9, "biased"),
        (0, 0.5, "overconfident"),
        (0, 2.1, "too_cautious"),
        (0, -1, "not_finite"),
        (np.nan, 1, "not_finite"),
    ],
)
def test_the_error_bar_must_cover_the_miss_without_being_inflated(miss, width, cause):
    assert assess("mystery_line", answer("example", miss, width)).cause == cause


@pytest.mark.parametrize("miss", [0, 5])
@pytest.mark.parametrize(
    ("execution", "seed", "is_revealed"),
    [
        (None, None, False),  # in a notebook
        ("autograde", None, False),  # hoggfit check and hoggfit submit
        (None, "build", False),  # hoggfit build
        ("validate", "secret", False),  # a student's nbgrader validate, with a course's settings
        ("autograde", "secret", True),
    ],
)
def test_only_a_course_reveals_the_truth(monkeypatch, miss, execution, seed, is_revealed):
    for name, value in (("NBGRADER_EXECUTION", execution), ("HOGGFIT_SEED", seed)):
        monkeypatch.delenv(name, raising=False)
        if value:
            monkeypatch.setenv(name, value)
    message = assess("mystery_line", answer("example", miss)).message
    for secret in (f"\n{TRUTH_PREFIX}", f"{mystery('example').m:.4g}", "drifted"):
        assert (secret in message) == is_revealed


@pytest.mark.parametrize(("miss", "cause"), [(0, "practice_id"), (4, "biased")])
@pytest.mark.parametrize(
    ("student_id", "story"),
    [("practice-1", "drifted"), ("practice-3", "never recorded"), ("practice-5", "Instrument 1")],
)
def test_a_practice_id_tells_its_story_and_earns_nothing(student_id, story, miss, cause):
    verdict = assess("mystery_line", answer(student_id, miss))
    assert (verdict.cause, verdict.credit) == (cause, 0)
    assert story in verdict.message


@pytest.mark.parametrize("student_id", ["practice", "practice-1a", "malpractice-1"])
def test_an_id_that_only_resembles_a_practice_id_is_a_students_own(student_id):
    verdict = assess("mystery_line", answer(student_id))
    assert verdict.credit == 1
    assert TRUTH_PREFIX not in verdict.message


@pytest.mark.slow
def test_feedback_tells_the_story_and_a_students_own_check_does_not(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    notebook = deepcopy(blank_notebooks()[NOTEBOOK])
    cell(notebook, "mystery_line").source = "mystery_line = ('example', 1, 2, 0.1)"
    for student in "ab":
        save(Path("in", student, f"{NOTEBOOK}.ipynb"), notebook)
    hoggfit("check in/a", code=1)
    shown = capsys.readouterr().out
    assert "far from the data" in shown
    assert TRUTH_PREFIX not in shown

    hoggfit("course create --notebooks 10")
    hoggfit("grade in")
    assert "drifted by" in Path("course/results/feedback/a.html").read_text("utf-8")
    assert 'the id "example", as does b' in needs()["a"]


def test_a_verdict_names_the_id_so_that_sharing_is_flagged():
    assert assess("mystery_line", (" AB 12", 0, 1, 1)).seeded_by == "ab12"


def test_editing_the_data_does_not_change_them_for_the_check():
    mystery_data("example").y[:] = 0
    assert mystery_data("example").y.all()


@pytest.mark.parametrize("load", [blind_data, mystery_data])
def test_data_print_on_one_line_and_need_an_id(load):
    assert "\n" not in pretty(load("example"))
    with pytest.raises(InputError, match=load.__name__):
        load("...")
