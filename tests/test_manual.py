"""The published pages. `.ci/build-manual` builds the manual, and names it in HOGGFIT_MANUAL."""

import html
import json
import os
import re
from functools import cache
from importlib import import_module
from pathlib import Path
from urllib.parse import unquote

import nbformat
import pytest
from playwright.sync_api import expect

from browser import chromium
from hoggfit.cli import main
from hoggfit.workbook.chapters.common.data import CLEAN, xys
from hoggfit.workbook.display import worked_steps
from hoggfit.workbook.registry import NOTEBOOKS, notebook_path
from hoggfit_grading.authoring.site import public_notebook
from hoggfit_grading.masters.cells import is_answer
from hoggfit_grading.masters.master import blank_notebooks
from promises import surface
from support import ROOT

pytestmark = pytest.mark.slow
SHORTEST_TELLING_LINE = 20  # letters and digits: a shorter line could appear by chance


@pytest.fixture
def manual():
    if "HOGGFIT_MANUAL" not in os.environ:
        pytest.skip("needs the built manual: run .ci/build-manual")
    return Path(os.environ["HOGGFIT_MANUAL"]).resolve()


def letters(text):
    """Only the letters and digits, which are the same in Markdown and on its page."""
    return re.sub(r"[\W_]", "", text).lower()


def text_of(page):
    """A page's text, with that of its comments and its folds."""
    return html.unescape(re.sub(r"</?\w[^>]*>", "", page.read_text("utf-8")))


def sources(notebook):
    return "\n".join(cell.source for cell in notebook.cells)


@cache
def solution(name):
    return nbformat.read(notebook_path(ROOT / "solutions", name), 4)


def secrets(name):
    """The lines that only the solutions have: answers, rubrics, hidden tests and worked steps."""
    handed_out = letters(sources(blank_notebooks()[name]))
    lines = sources(solution(name)).splitlines()
    # A task's first line gains its points in the handout.
    lines = (line for line in lines if not line.startswith("**Task"))
    return [line for line in lines if letters(line) not in handed_out]


def leaks(name, text):
    shown = letters(text)
    telling = [line for line in secrets(name) if len(letters(line)) >= SHORTEST_TELLING_LINE]
    encoded = [step["fold"] for step in worked_steps.HIDDEN.finditer(text)]
    markers = re.findall(r"BEGIN (?:SOLUTION|HIDDEN TESTS)|Rubric\.|worked:step", text)
    return [line for line in telling if letters(line) in shown] + encoded + markers


@pytest.mark.parametrize("name", NOTEBOOKS)
def test_the_cells_for_a_page_hold_no_solution(name):
    # The control: the solutions' own lines are found, even without nbgrader's markers.
    assert leaks(name, re.sub("BEGIN|Rubric", "", sources(solution(name))))
    assert not leaks(name, sources(public_notebook(name)))
    answers = [c for c in public_notebook(name).cells if is_answer(c)]
    assert answers
    assert not any(cell.get("outputs") for cell in answers)


@pytest.mark.parametrize("name", NOTEBOOKS)
def test_a_built_chapter_has_its_tasks_and_maths_but_no_solution(manual, name):
    page = manual / "chapters" / f"{name}.html"
    assert not leaks(name, text_of(page))
    assert text_of(page).count("YOUR TURN") == sources(blank_notebooks()[name]).count("YOUR TURN")
    article = re.search(r"<article.*</article>", page.read_text("utf-8"), re.S)[0]
    assert "$" not in re.sub(r"<pre>.*?</pre>|<code.*?</code>", "", article, flags=re.S)
    download = nbformat.read(page.with_suffix(".ipynb"), 4)
    assert not leaks(name, worked_steps.HIDDEN.sub("", sources(download)))


def test_no_solution_is_in_the_search_index_or_a_copied_file(manual):
    index = json.loads(
        (manual / "searchindex.js").read_text("utf-8").removeprefix("Search.setIndex(")[:-1]
    )
    for name in NOTEBOOKS:
        number = index["docnames"].index(f"chapters/{name}")
        pages = {w: p if isinstance(p, list) else [p] for w, p in index["terms"].items()}
        indexed = {word for word in pages if number in pages[word]}
        assert "turn" in indexed
        shown = text_of(manual / "chapters" / f"{name}.html").lower()
        words = set(re.findall(r"\w+", " ".join(secrets(name)).lower()))
        # The index holds stems, whose last letter can differ from the word's.
        assert not {word for word in words & indexed if word[:-1] not in shown}
    assert not list(manual.glob("_sources/**/*.*"))
    assert {path.parent.name for path in manual.rglob("*.ipynb")} == {"chapters"}


def test_the_reference_has_every_public_name_and_command(manual):
    pages = "".join(path.read_text("utf-8") for path in manual.glob("reference/*.html"))
    anchors = set(re.findall(r' id="([^"]+)"', pages))
    for module in map(import_module, surface.EXPORTING):
        for name in set(module.__all__) - {"simulate"}:
            assert {f"{module.__name__}.{name}", f"hoggfit.priors.{name}"} & anchors, name
    commands = text_of(manual / "reference" / "commands.html")
    for line in surface.lines():
        if found := re.fullmatch(r"\$ (hoggfit(?: \w[\w-]*)*)( --[\w-]+)?", line):
            assert all(words.strip() in commands for words in filter(None, found.groups())), line


def test_every_link_within_the_manual_leads_to_a_file(manual):
    for page in manual.rglob("*.html"):
        if "_static" not in page.parts:
            for link in re.findall(r'(?:href|src)="([^"#?:]+)["#?]', page.read_text("utf-8")):
                assert (page.parent / unquote(link)).exists(), (page.name, link)


def test_a_reader_searches_and_reads_a_chapter_offline(manual):
    with chromium() as page:
        page.goto((manual / "index.html").as_uri())
        page.get_by_placeholder("Search").fill("Metropolis")
        page.keyboard.press("Enter")
        page.locator("#search-results").get_by_role("link", name="3. Outliers").first.click()
        expect(page.locator(".MathJax").nth(60)).to_be_attached()
        expect(page.locator("article img").first).to_be_visible()
        expect(page.locator("details p").first).to_be_hidden()
        assert not page.outside


def test_the_librarys_page_shows_what_its_examples_print(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    rows = (f"{x},{y},{sigma}" for x, y, sigma in zip(*xys(CLEAN), strict=True))
    Path("data.csv").write_text("\n".join(["x,y,sigma_y", *rows]))
    page = (ROOT / "docs" / "library.md").read_text("utf-8")
    examples = re.findall(r"```(python|sh)\n([^`]*)```\n\n```text\n([^`]*)```", page)
    assert examples
    namespace = {}
    for language, code, shown in examples:
        if language == "python":
            exec(code, namespace)
        else:
            assert main(code.split()[1:]) == 0
        printed = capsys.readouterr().out.splitlines()
        assert [line for line in shown.splitlines() if line.strip() != "..."] == [
            line for line in printed if line in shown.splitlines()
        ]
