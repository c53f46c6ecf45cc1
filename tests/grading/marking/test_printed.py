"""What a plain test printed reaches the feedback, unless a hidden test may have printed it."""

import re
import zipfile
from pathlib import Path

import pytest
from nbformat.v4 import new_notebook, new_output

from classes import download, gradebook
from grading.authoring.test_own_exercises import graded_cell, solution
from grading.exports.test_feedback_zips import files_for, opened
from hoggfit_grading.marking.verdicts import printed_by_plain_test
from hoggfit_grading.masters import blanks
from support import cell, hoggfit, save, scores

BEGIN, END = "### BEGIN HIDDEN TESTS", "### END HIDDEN TESTS"
TESTS = {
    "passes": "print('SHOWN <b>pass</b>')\nassert area(2, 2) == 4",
    "partial": "print('SHOWN partial')\n(area(2, 2) == 4) + (area(2, 3) == 6)",
    "fails": "print('SHOWN failure')\nassert area(2, 3) == 6",
    "stops_early": f"print('SHOWN early')\nassert area(2, 3) == 6\n{BEGIN}\narea(7, 987)\n{END}",
    "hidden_fails": f"{BEGIN}\nprint('secret')\nassert area(1, 987) == 987\n{END}",
    "hidden_passes": f"{BEGIN}\nprint('secret')\nassert area(0, 987) >= 0\n{END}",
    "fails_after": f"{BEGIN}\narea(1, 987)\n{END}\nassert area(1, 5) == 5",
    "in_a_loop": f"for k in (2, 3):\n    assert area(2, k) == 2 * k\n{BEGIN}\n"
    f"    area(1, 987)\n{END}",
    "helper": "def expect(a, b):\n    try:\n        assert area(a, b) == a * b\n"
    "    except AssertionError:\n        raise AssertionError(f'Try {a} and {b}.')\n"
    f"expect(2, 2)\n{BEGIN}\nexpect(1, 987)\n{END}",
}


def test_long_output_keeps_its_start_and_its_end():
    test = graded_cell("assert True", "t", 1)
    test.outputs = [new_output("stream", text=f"\x1b[31mstart\x1b[0m{'x' * 9000}end\n")]
    assert re.fullmatch(r"startx{,1500}\n\[\.\.\.\]\nx{,1500}end", printed_by_plain_test(test))
    test.source = 'check("t", t)'
    assert printed_by_plain_test(test) == ""


@pytest.mark.slow
def test_the_page_and_both_zips_show_only_what_visible_tests_printed(term):
    model = "def area(a, b):\n    ### BEGIN SOLUTION\n    return a * b\n    ### END SOLUTION"
    tests = (graded_cell(source, name, 2) for name, source in TESTS.items())
    save(solution("areas"), new_notebook(cells=[graded_cell(model, "area"), *tests]))
    hoggfit("course handout --notebooks areas")
    with zipfile.ZipFile("course/handout.zip") as handout:
        notebook = blanks.read_notebook(Path(handout.extract("areas/areas.ipynb")))
    cell(notebook, "area").source = "def area(a, b):\n    print('given', a, b)\n    return a + b"
    roster = gradebook("roster.csv", ("Synthetic A", "4101", "a", ""))
    work = {"a_4101_9001_areas.ipynb": notebook, "S B_7_assignsubmission_file/a.ipynb": notebook}
    for path in work:
        hoggfit("grade", download("w.zip", {path: notebook}), "--roster", roster)
    assert scores()["4101"]["partial"] == (1, "wrong")
    hoggfit("course points fails 3")  # this rewrites the graded copy without running it
    hoggfit("course export canvas --template roster.csv")
    hoggfit("course export moodle")

    pages = [opened(*file) for lms in ("canvas", "moodle") for file in files_for(lms).items()]
    assert len(pages) == 2
    for page in [*pages, Path("course/results/feedback/4101.html").read_text("utf-8")]:
        shown = set(re.findall("SHOWN (.*)", page))
        assert shown == {"&lt;b&gt;pass&lt;/b&gt;", "partial", "failure", "early"}
        assert "given 2 3" in page
        assert not re.search(r"secret|987|a \* b", page)
