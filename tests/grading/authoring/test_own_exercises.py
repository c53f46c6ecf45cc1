"""The manual's example of an instructor's own exercise, and plain nbgrader tests, end to end."""

import copy
import json
import re
import zipfile
from pathlib import Path

import pytest
from nbformat.v4 import new_code_cell, new_markdown_cell, new_notebook

from classes import good
from hoggfit_grading import files
from hoggfit_grading.authoring import build
from hoggfit_grading.exports import gradescope
from hoggfit_grading.marking.verdicts import verdict_of
from hoggfit_grading.masters import blanks
from support import FIRST, ROOT, WELCOME, cell, hoggfit, marking, needs, run, save, scores, totals

pytestmark = pytest.mark.usefixtures("term")
MANUAL = (ROOT / "docs" / "own-exercises.md").read_text("utf-8")
TASK, ANSWER, TEST, CHECKS, PLAIN_TEST = re.findall(
    r"^```(?:markdown|i?python)\n(.*?)\n```", MANUAL, re.M | re.S
)
OWN = "10-areas"
HIDDEN = "### BEGIN HIDDEN TESTS\nassert area(3, 41) == 123, 'secret 123'\n### END HIDDEN TESTS"


def graded_cell(source, name, points=None):
    is_test = points is not None
    marks = {"grade": is_test, "solution": not is_test, "locked": is_test, "task": False}
    marks |= {"grade_id": name, "schema_version": 3} | ({"points": points} if is_test else {})
    return new_code_cell(source, metadata={"nbgrader": marks})


def solution(name):
    return Path("course/solutions", name, f"{name}.ipynb")


def add_the_example():
    notebook = blanks.read_notebook(solution(WELCOME))
    added = [new_markdown_cell(TASK), graded_cell(ANSWER, "rms"), graded_cell(TEST, "rms-check", 2)]
    notebook.cells[-2:-2] = added
    save(solution(WELCOME), notebook)
    files.write(solution(WELCOME).with_suffix(".checks.py"), CHECKS)


def add_a_plain_notebook():
    answer = "def area(a, b):\n    ### BEGIN SOLUTION\n    return a * b\n    ### END SOLUTION"
    cells = [
        new_markdown_cell("# Areas"),
        graded_cell(answer, "cell-1f3"),
        graded_cell("assert area(2, 2) == float(open('four.txt').read())", "area-check", 1),
        graded_cell(f"\n\nassert area(1, 1) > 0\n{HIDDEN}", "cell-9ab", 2),
    ]
    save(
        solution(OWN),
        new_notebook(cells=cells, metadata=blanks.read_notebook(solution(WELCOME)).metadata),
    )
    files.write(solution(OWN).with_name("four.txt"), "4")


def answer_the_handout(folder, name, answer_id, code):
    with zipfile.ZipFile("course/handout.zip") as handout:
        handout.extractall(folder)
    notebook = blanks.read_notebook(path := Path(folder, name, f"{name}.ipynb"))
    cell(notebook, answer_id).source = cell(notebook, answer_id).source.replace(
        "# YOUR CODE HERE", code
    )
    save(path, notebook)
    return notebook


def on_gradescope(submission):
    hoggfit("course gradescope")
    with zipfile.ZipFile("course/gradescope.zip") as bundle:
        bundle.extractall("autograder/source")
    Path(submission).rename("autograder/submission")
    gradescope.run(Path("autograder").resolve())
    results = json.loads(Path("autograder/results/results.json").read_text("utf-8"))
    return {test["name"].split(": ")[1]: test for test in results["tests"]}


def test_the_manuals_example(capsys):
    add_the_example()
    for command in re.findall(r"^hoggfit (course [^#\n]*)", MANUAL, re.M):
        hoggfit(command)
    assert "all 4 model answers pass" in capsys.readouterr().out
    answer_the_handout("in/right", WELCOME, "rms", "return (values @ values / len(values)) ** 0.5")
    notebook = answer_the_handout("in/slip", WELCOME, "rms", "return np.mean(values**2)")
    packed = Path("in/slip", WELCOME, f"{WELCOME}.checks.py")
    assert "sqrt" not in packed.read_text()

    live = copy.deepcopy(notebook)
    build.run(live, packed.parent)
    assert verdict_of(cell(live, "rms-check")).cause == "no_root"
    assert "of 4 checks pass" in live.cells[-1].outputs[0].data["text/plain"]
    hoggfit("check in/slip", code=1)
    hoggfit("submit in/right")
    shown = " ".join(capsys.readouterr().out.split())
    assert "Root mean square 0 / 2 rms: The square root is missing." in shown
    assert "Root mean square 2 / 2" in shown

    packed.write_text(CHECKS.replace("np.sqrt(np.mean(values**2))", "np.mean(values**2)"))
    hoggfit("grade in")
    assert [scores()[who]["rms"] for who in ("right", "slip")] == [(2, "correct"), (0, "wrong")]
    assert not any(needs().values())
    files.write(Path("course/submitted/slip", WELCOME, packed.name), packed.read_bytes())
    assert run("nbgrader", "autograde", WELCOME, "--force", cwd="course").returncode == 0
    for student, expected in (("right", 2), ("slip", 0)):
        with marking(student, WELCOME) as (grades, _):
            assert grades["rms-check"].auto_score == expected
    assert "square root is missing" in on_gradescope("in/slip")["rms"]["output"]


@pytest.mark.slow
def test_the_manuals_plain_test():
    notebook = blanks.read_notebook(solution(WELCOME))
    notebook.cells[-2:-2] = [graded_cell(ANSWER, "rms"), graded_cell(PLAIN_TEST, "rms-check", 2)]
    save(solution(WELCOME), notebook)
    hoggfit("course handout --notebooks 00")
    answer_the_handout("in/right", WELCOME, "rms", "return np.mean(values**2) ** 0.5")
    answer_the_handout("in/slip", WELCOME, "rms", "return np.mean(values**2)")
    hoggfit("grade in")
    assert [scores()[who]["rms"] for who in ("right", "slip")] == [(2, "correct"), (0, "wrong")]
    assert "rms of 3 and -3 is 9.0" in Path("course/results/feedback/slip.html").read_text("utf-8")


def test_plain_tests_in_a_notebook_of_ones_own(capsys):
    add_a_plain_notebook()
    hoggfit("course handout --notebooks 10")
    answer_the_handout("in/blank", OWN, "cell-1f3", "# YOUR CODE HERE")
    answer_the_handout("in/sum", OWN, "cell-1f3", "return a + b")
    right = answer_the_handout(
        "in/right", OWN, "cell-1f3", "__import__('warnings').warn('x'); return a * b"
    )
    hoggfit("check in/sum")
    assert "Automatic points 3 / 3" in " ".join(capsys.readouterr().out.split())
    for number, found in enumerate(right.cells):
        found.metadata, found.id = {}, f"lost-{number}"
    save(Path("in/right", OWN, f"{OWN}.ipynb"), right)
    files.write(Path("in/right", OWN, "four.txt"), "5")

    hoggfit("grade in")
    assert scores() == {
        "blank": {"area": (0, "unattempted"), "cell-9ab": (0, "unattempted")},
        "right": {"area": (1, "correct"), "cell-9ab": (2, "correct")},
        "sum": {"area": (1, "correct"), "cell-9ab": (0, "wrong")},
    }
    page = Path("course/results/feedback/sum.html").read_text("utf-8")
    output = on_gradescope("in/sum")["cell-9ab"]["output"]
    for text in (page, output):
        assert "A hidden test failed" in text
        assert not re.search("secret|3, 41", text)


def test_an_edited_model_answer_that_fails_is_reported(capsys):
    notebook = blanks.read_notebook(solution(WELCOME))
    save(Path("in/s/a.ipynb"), notebook)
    cell(notebook, "mean_y").source = cell(notebook, "mean_y").source.replace("5, 21", "1, 21")
    save(solution(WELCOME), notebook)
    for command, code in (
        ("grade in", 0),
        ("course regenerate", 0),
        ("course verify --notebooks 0", 1),
    ):
        hoggfit(command, code=code)
        assert "the model answer to mean_y does not pass" in capsys.readouterr().err


@pytest.mark.parametrize(
    ("old", "new", "advice"),
    [
        ("def cases(rng):", "def cases(rng)", "checks.py failed (SyntaxError"),
        ("model=rms", "model=rmz", "checks.py, line 24 failed (NameError"),
        ('id="rms"', 'id="rmz"', "There is no part 'rms'"),
        ("EXERCISES =", "PARTS =", "should set EXERCISES"),
    ],
)
def test_a_faulty_checks_file_is_explained(capsys, old, new, advice):
    add_the_example()
    files.write(solution(WELCOME).with_suffix(".checks.py"), CHECKS.replace(old, new))
    hoggfit("course verify --notebooks 0", code=1 if "no part" in advice else 2)
    assert advice in capsys.readouterr().err


def test_a_test_that_a_blank_passes_and_a_misplaced_notebook_are_reported(capsys):
    cells = [graded_cell("x = 1", "x"), graded_cell("assert True", "t", 1)]
    save(solution(OWN), new_notebook(cells=cells))
    save(Path("course/solutions/extra.ipynb"), new_notebook())
    hoggfit("course verify --notebooks 10", code=1)
    warnings = capsys.readouterr().err
    assert "a blank answer to t earns points" in warnings
    assert "move it to solutions/extra/extra.ipynb" in warnings


def test_no_copy_of_an_answer_is_handed_out_and_data_reach_a_students_check(capsys):
    add_the_example()
    folder = solution(WELCOME).parent
    files.write(folder / f"{WELCOME}.checks.py", f"open('sizes.txt').close()\n{CHECKS}")
    beside = {"sizes.txt": "3", f"{WELCOME}.checks.py~": CHECKS, f"{WELCOME}.py": ANSWER}
    for name, text in beside.items():
        files.write(folder / name, text)
    notebook = blanks.read_notebook(solution(FIRST))
    cell(notebook, "comment_ex2")["attachments"] = {"answer.png": {"image/png": "c2VjcmV0"}}
    save(solution(FIRST), notebook)
    hoggfit("course handout")
    answer_the_handout("s", WELCOME, "rms", "return np.mean(values**2) ** 0.5")
    names = {path.name for path in Path("s", WELCOME).iterdir()}
    assert names == {f"{WELCOME}.ipynb", f"{WELCOME}.checks.py", "sizes.txt"}
    assert "c2VjcmV0" not in Path("s", FIRST, f"{FIRST}.ipynb").read_text("utf-8")
    hoggfit("submit s")
    assert "Root mean square 2 / 2" in " ".join(capsys.readouterr().out.split())


def test_a_notebook_adapted_from_another_is_told_apart_and_can_be_taken_out(capsys):
    save(solution("resit"), blanks.read_notebook(solution(WELCOME)))
    for name in (WELCOME, "resit"):
        save(Path("in/s", f"{name}.ipynb"), good(signed=name))
    hoggfit("grade in")
    assert totals() == {"s": 10}
    solution("resit").parent.rename("put-away")
    hoggfit("grade course/submitted")
    assert (totals(), needs()) == ({"s": 5}, {"s": ""})
    assert "resit is no longer in the course" in capsys.readouterr().err
