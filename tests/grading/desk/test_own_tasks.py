"""An instructor's plain nbgrader notebook, with a task cell and code that is marked by hand."""

from pathlib import Path

from nbformat.v4 import new_code_cell, new_markdown_cell, new_notebook

from hoggfit_grading.masters import blanks
from support import cell, hoggfit, needs, save

OWN = "tidy"
TASK = """Keep your work tidy.
=== BEGIN MARK SCHEME ===
1 point: names. 3 points: layout.
=== END MARK SCHEME ==="""
CODE = "### BEGIN SOLUTION\nprint(2)\n### END SOLUTION\n# Rubric: 2 points: prints two."


def kind(name, points, **flags):
    plain = {"grade": False, "solution": False, "locked": False, "task": False}
    return {"nbgrader": plain | flags | {"grade_id": name, "points": points, "schema_version": 3}}


def test_they_are_marked_on_the_page_and_flagged_if_they_come_again(ask):
    cells = [
        new_markdown_cell("Print the number two."),
        new_code_cell(CODE, metadata=kind("two", 2, grade=True, solution=True)),
        new_markdown_cell(TASK, metadata=kind("tidy", 4, task=True, locked=True)),
    ]
    save(Path(f"course/solutions/{OWN}/{OWN}.ipynb"), new_notebook(cells=cells))
    hoggfit("course regenerate")
    notebook = blanks.read_notebook(Path(f"course/notebooks/{OWN}/{OWN}.ipynb"))
    cell(notebook, "two").source = "print(1 / 0)"
    hoggfit("grade", save(Path("own/e/hw.ipynb"), notebook).parents[1])
    assert "restored" not in Path("course/results/feedback/e.html").read_text("utf-8")

    code, task = (ask("sheet", notebook=OWN, cell=name) for name in ("two", "tidy"))
    assert ("Print the number" in code["task"], "print(2)" in code["model"]) == (True, True)
    assert "ZeroDivisionError" in ask("work", id=code["entries"][0]["id"])["html"]
    items = [(item["text"], item["share"]) for sheet in (code, task) for item in sheet["items"]]
    assert items == [("Prints two.", 1), ("Names.", 0.25), ("Layout.", 0.75)]
    (entry,) = task["entries"]
    given = entry["given"] | {"items": [2]}
    ask("save", {entry["id"]: entry | {"known": [entry["given"]], "given": given, "looked": True}})

    notebook.cells.append(new_markdown_cell("A mess."))
    hoggfit("grade", save(Path("own/e/hw.ipynb"), notebook).parents[1])
    assert "tidy: the answer, or what it earns, has changed" in needs()["e"]
