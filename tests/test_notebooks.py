"""The notebooks themselves, and what plain nbgrader makes of them."""

import re

import pytest
from nbgrader.api import Gradebook

from hoggfit.workbook import assess, registry
from hoggfit.workbook.display import worked_steps
from hoggfit.workbook.parts import Choice, Expression
from hoggfit.workbook.registry import NOTEBOOKS, notebook_path
from hoggfit_grading.authoring import build
from hoggfit_grading.authoring.demo import solved
from hoggfit_grading.course.folder import Course
from hoggfit_grading.course.gradebook import opened
from hoggfit_grading.course.points import set_points
from hoggfit_grading.marking.verdicts import verdict_of
from hoggfit_grading.masters import blanks
from hoggfit_grading.masters.cells import (
    checked_part,
    grade_id,
    is_answer,
    is_automatic,
    is_graded,
    without_points,
    without_presentation,
)
from hoggfit_grading.masters.master import blank_notebooks
from hoggfit_grading.masters.shown_points import TASK
from support import FIRST, ROOT, run, save


def solution(name):
    return blanks.read_notebook(notebook_path(ROOT / "solutions", name))


@pytest.mark.parametrize("name", NOTEBOOKS)
def test_student_version_is_fresh_and_gives_nothing_away(name):
    text = notebook_path(ROOT / "notebooks", name).read_text("utf-8")
    fresh = blanks.student_version(blanks.master_version(solution(name), name), name)
    assert text == blanks.dumps(fresh), "run `hoggfit build`"
    assert not re.search("SOLUTION|HIDDEN TESTS|Rubric|MARK SCHEME|output_type", text)
    for blank in filter(is_answer, blank_notebooks()[name].cells):
        assert re.search("YOUR (CODE|ANSWER) HERE", blank.source)
        assert "return " not in re.sub(r'(?s)""".*?"""', "", blank.source)


@pytest.mark.parametrize("name", NOTEBOOKS)
def test_structure(name):
    cells = solution(name).cells
    parts = [part for part in map(checked_part, cells) if part]
    assert parts == list(registry.parts(name))
    assert parts == [grade_id(c) for c in cells if is_answer(c) and c.cell_type == "code"]
    points = [(c.metadata.nbgrader.points, is_automatic(c)) for c in cells if is_graded(c)]
    assert sum(p for p, automatic in points if automatic) >= 0.8 * sum(p for p, _ in points)
    assert all("**Rubric.**" in c.source for c in cells if is_answer(c) and is_graded(c))
    prose = "\n".join(c.source for c in cells if c.cell_type == "markdown")
    assert all(f"## {heading}" in prose for heading in (*registry.exercises(name), "Summary"))
    for link in re.findall(r"\]\((\.\./.*?)\)", prose):
        assert (ROOT / "notebooks" / name / link).exists()
    outputs = [output for c in cells for output in c.get("outputs", [])]
    assert not [o for o in outputs if o.output_type == "error" or o.get("name") == "stderr"]


@pytest.mark.parametrize("name", NOTEBOOKS)
def test_the_model_answers_pass_every_check(name):
    """nbval runs each solution, and fails unless it shows these stored verdicts again."""
    checks = [cell for cell in solution(name).cells if checked_part(cell)]
    assert {verdict_of(cell).status for cell in checks} == {"correct"}


def prose_of(cells):
    return "\n".join(c.source for c in cells if c.cell_type == "markdown" and not is_answer(c))


def shown_points(notebook):
    return [float(n) for n in re.findall(r"\*\(([\d.]+) points?\)\*", prose_of(notebook.cells))]


@pytest.mark.parametrize("name", NOTEBOOKS)
def test_every_task_shows_its_points(name):
    blank = blank_notebooks()[name]
    assert len(shown := shown_points(blank)) == len(TASK.findall(prose_of(blank.cells)))
    assert sum(shown) == sum(c.metadata.nbgrader.points for c in blank.cells if is_graded(c))


@pytest.mark.parametrize("name", NOTEBOOKS)
def test_every_task_has_a_box_and_the_prose_is_otherwise_as_written(name):
    prose = prose_of(blank_notebooks()[name].cells)
    boxes = re.findall(r'(?s)<blockquote class="hoggfit-task".*?</blockquote>', prose)
    assert [len(TASK.findall(box)) for box in boxes] == [1] * len(TASK.findall(prose))
    assert without_points(without_presentation(prose)) == prose_of(solution(name).cells)


@pytest.mark.slow
def test_a_handout_shows_changed_points(tmp_path):
    course = Course.create(tmp_path, [FIRST])
    set_points(course, "fit_line", 7.5, [FIRST])
    with opened(course) as gradebook:
        gradebook.regenerate()
    handout = blanks.read_notebook(notebook_path(tmp_path / "notebooks", FIRST))
    pairs = zip(shown_points(blank_notebooks()[FIRST]), shown_points(handout), strict=True)
    assert [pair for pair in pairs if pair[0] != pair[1]] == [(4, 7.5)]


@pytest.mark.parametrize("name", NOTEBOOKS)
def test_every_figure_has_a_text_alternative(name):
    for cell in solution(name).cells:
        pictures = [o for o in cell.get("outputs", []) if "image/png" in o.get("data", {})]
        assert bool(pictures) == bool(cell.metadata.get("alt")), cell.id
        assert all(o.metadata["image/png"]["alt"] == cell.metadata.alt for o in pictures)


@pytest.mark.parametrize("name", NOTEBOOKS[1:])
def test_a_chapter_ends_with_things_to_read(name):
    _, reading = prose_of(solution(name).cells).split("## Summary")[1].split("## Read next")
    assert 2 <= len(re.findall("^- ", reading, re.M)) <= 4


@pytest.mark.parametrize("name", NOTEBOOKS[1:9])
def test_a_section_has_a_derivation_whose_worked_step_follows_it(name):
    cells, parts = solution(name).cells, registry.parts(name)
    steps = [k for k, c in enumerate(cells) if isinstance(parts.get(checked_part(c)), Expression)]
    assert steps
    assert all(cells[k + 1].source.startswith("<details>") for k in steps)


@pytest.mark.parametrize("name", NOTEBOOKS)
def test_every_worked_step_is_hidden_and_can_be_found(name):
    prose = prose_of(blank_notebooks()[name].cells)
    assert "The worked step</summary>" not in prose
    for part in registry.parts(name).values():
        if isinstance(part, Expression):
            step = worked_steps.find(name, part.id)
            assert step in prose_of(solution(name).cells), part.id
            assert step not in prose, part.id


def test_the_glossary_points_to_headings_that_exist():
    (glossary,) = (cell.source for cell in solution(NOTEBOOKS[0]).cells if cell.id == "glossary")
    places = re.findall(r"/([\w-]+)\.ipynb\): (.*) \|$", glossary, re.M)
    assert len(places) == glossary.count("\n| ") - 1
    for name, heading in places:
        prose = prose_of(blank_notebooks()[name].cells)
        assert heading == "at the start" or f"## {heading}" in prose, heading


def test_the_right_option_is_not_usually_the_longest():
    is_longest = []
    for name in NOTEBOOKS:
        parts, options = registry.parts(name), {}
        for cell in solution(name).cells:
            options = dict(re.findall(r"^- \*\*(\w)\.\*\* (.*)", cell.source, re.M)) or options
            if isinstance(part := parts.get(checked_part(cell)), Choice):
                lengths = (len(options[letter]) for letter in part.others)
                is_longest.append(len(options[part.right]) > max(lengths))
    assert sum(is_longest) <= 0.4 * len(is_longest)


@pytest.mark.parametrize("name", NOTEBOOKS)
def test_a_function_that_is_left_as_it_was_handed_out_is_unattempted(name):
    for cell in blank_notebooks()[name].cells:
        if is_answer(cell) and cell.source.startswith(f"def {grade_id(cell)}("):
            exec(cell.source, names := {})
            verdict = assess(grade_id(cell), names[grade_id(cell)], rng=0)
            assert verdict.status == "unattempted", grade_id(cell)


@pytest.mark.slow
def test_run_all_reaches_the_end_of_a_blank_notebook(tmp_path):
    notebook = blanks.read_notebook(notebook_path(ROOT / "notebooks", FIRST))
    build.run(notebook, tmp_path)
    assert {verdict_of(c).status for c in notebook.cells if checked_part(c)} == {"unattempted"}
    assert "0 of 15 checks pass" in notebook.cells[-1].outputs[0].data["text/plain"]


def autograde(folder, submissions, points=()):
    """{notebook: {student: {part: (score, points)}}} where real nbgrader took points off."""
    course = Course.create(folder, list(submissions))
    for part, value in points:
        set_points(course, part, value, course.notebooks)
    for name, students in submissions.items():
        for student, notebook in students.items():
            save(notebook_path(folder / "submitted" / student, name), notebook)
    made = run("nbgrader", "generate_assignment", FIRST, cwd=folder)
    assert made.returncode == 0, made.stderr
    with opened(course) as gradebook:
        gradebook.regenerate(set(submissions) - {FIRST})
    result = run("nbgrader", "autograde", "*", cwd=folder)
    assert result.returncode == 0, result.stderr

    def lost(name, student):
        return {
            grade.name.removesuffix("-check"): (grade.auto_score, grade.max_score)
            for grade in gradebook.find_submission_notebook(name, name, student).grades
            if grade.name.endswith("-check") and grade.auto_score != grade.max_score
        }

    with Gradebook(course.db_url) as gradebook:
        return {
            name: {s: lost(name, s) for s in students} for name, students in submissions.items()
        }


@pytest.fixture(scope="module")
def autograded(tmp_path_factory):
    """One run of plain nbgrader, on every blank notebook and on three solved copies of one."""
    folder = tmp_path_factory.mktemp("nbgrader")
    work = {name: {"blank": blank_notebooks()[name]} for name in NOTEBOOKS}
    work[FIRST] |= {
        "slip": solved(FIRST, {"fit_line": ("sigma_y**2", "sigma_y")}),
        "half": solved(FIRST, {"fit_line": ("np.linalg.inv(At_Cinv @ A)", "At_Cinv @ A")}),
        "warns": solved(FIRST, {"fit_line": ("    A =", "    np.log(x - x)\n    A =")}),
    }
    return folder, autograde(folder, work, points=[("fit_line", 3)])


@pytest.mark.slow
@pytest.mark.parametrize("name", NOTEBOOKS)
def test_a_blank_notebook_runs_under_nbgrader_and_earns_nothing(autograded, name):
    folder, lost = autograded
    assert {part: score for part, (score, _) in lost[name]["blank"].items()} == dict.fromkeys(
        registry.parts(name), 0
    )
    blank = blanks.read_notebook(notebook_path(folder / "autograded" / "blank", name))
    assert not [o for c in blank.cells for o in c.get("outputs", []) if o.output_type == "error"]


@pytest.mark.slow
def test_nbgrader_on_mistakes_warnings_and_edited_points(autograded):
    lost = autograded[1][FIRST]
    assert lost["slip"] == {"fit_line": (0, 3)}
    assert lost["half"] == {"fit_line": (1.5, 3)}
    assert lost["warns"] == {}
