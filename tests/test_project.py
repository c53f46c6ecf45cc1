"""The layers, and the manual's examples."""

import ast
import doctest
import getpass
import re
import shlex
import subprocess
import sys
import tomllib
from datetime import UTC, datetime, timedelta
from importlib.metadata import packages_distributions

import pytest
from packaging.requirements import Requirement
from packaging.utils import canonicalize_name

from classes import download
from hoggfit.cli import main, parser
from hoggfit.workbook import registry, session
from hoggfit.workbook.chapters.common.data import CLEAN, xys
from hoggfit.workbook.registry import notebook_path
from hoggfit_grading.authoring.demo import solved
from support import FIRST, ROOT, run, save, table, totals

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
OURS = {"hoggfit", "hoggfit_grading"}


def imports():
    """(module, what it imports), for all the source."""
    sources = [*(ROOT / "hoggfit").rglob("*.py"), *(ROOT / "grading/hoggfit_grading").rglob("*.py")]
    for path in sources:
        module = ".".join(path.relative_to(ROOT).with_suffix("").parts).removeprefix("grading.")
        for node in ast.walk(ast.parse(path.read_text("utf-8"))):
            if isinstance(node, ast.Import | ast.ImportFrom):
                prefix = f"{node.module}." if isinstance(node, ast.ImportFrom) else ""
                yield from ((module, prefix + alias.name) for alias in node.names)


@pytest.mark.slow
def test_imports_go_one_way():
    """import-linter reconfigures logging, so it gets a process of its own."""
    script = "import sys, importlinter.cli as c; sys.exit(c.lint_imports(no_cache=True))"
    done = subprocess.run([sys.executable, "-c", script], cwd=ROOT, capture_output=True)
    assert done.returncode == 0, done.stdout.decode(errors="replace")


@pytest.mark.slow
def test_the_library_needs_only_numpy_scipy_and_matplotlib():
    for module, name in imports():
        if not module.startswith(("hoggfit_grading", "hoggfit.workbook", "hoggfit.cli")):
            allowed = {"hoggfit", "numpy", "scipy", "matplotlib", *sys.stdlib_module_names}
            if module.startswith(("hoggfit.reading.", "hoggfit._inputs.quantities")):
                allowed |= {"astropy", "dateutil", "python_calamine"}
            assert name.split(".")[0] in allowed, f"{module} imports {name}"


@pytest.mark.slow
def test_every_package_that_is_imported_is_declared():
    project = tomllib.loads((ROOT / "pyproject.toml").read_text("utf-8"))["project"]
    declared = {canonicalize_name(Requirement(line).name) for line in project["dependencies"]}
    providers = packages_distributions()
    tops = {name.split(".")[0] for _, name in imports()} - OURS
    for top in tops - sys.stdlib_module_names:
        assert declared & set(map(canonicalize_name, providers.get(top, [top]))), top


def test_a_bug_keeps_its_traceback(monkeypatch):
    monkeypatch.setattr("hoggfit_grading.times.read_time", lambda text: int(text))
    with pytest.raises(ValueError, match="invalid literal"):
        main(["course", "due", "01", "tomorrow"])


def test_the_workbooks_examples(monkeypatch):
    monkeypatch.setattr(session, "current", session.Session())
    results = [doctest.testmod(module) for module in (session, registry)]
    assert [(result.failed, result.attempted) for result in results] == [(0, 3), (0, 1)]


@pytest.mark.slow
def test_the_library_loads_neither_jupyter_nor_pyplot():
    script = "import sys, hoggfit, hoggfit.plot; print(*sys.modules)"
    loaded = subprocess.check_output([sys.executable, "-c", script], text=True).split()
    assert not [
        name for name in loaded if re.match(r"matplotlib\.pyplot|IPython|jupyter|ipy|nb", name)
    ]


@pytest.mark.slow
def test_the_grader_leaves_matplotlib_to_its_kernels():
    """Its report reads the chapters too, for the names of their known mistakes."""
    script = (
        "import sys, hoggfit_grading.grade, hoggfit_grading.authoring.demo\n"
        "from hoggfit.workbook import registry\n"
        "for name in registry.NOTEBOOKS: registry.parts(name)\n"
        "print(*sys.modules)"
    )
    assert "matplotlib" not in subprocess.check_output([sys.executable, "-c", script], text=True)


@pytest.mark.slow
def test_the_workbooks_names_are_there_before_their_first_use():
    script = (
        "import hoggfit.workbook as w\n"
        "print(w.parts.Value.__name__, 'hint' in dir(w), hasattr(w, 'no'), hasattr(w, 'a.b'))\n"
        "from hoggfit.workbook import *\n"
        "print(check.__name__, explore is w.explore)"
    )
    said = subprocess.check_output([sys.executable, "-c", script], text=True)
    assert said.split() == ["Value", "True", "False", "False", "check", "True"]


def blocks(page, language):
    return re.findall(rf"^```{language}\n(.*?)^```", page.read_text("utf-8"), re.M | re.S)


def commands(page):
    lines = (line for block in blocks(page, "sh") for line in block.splitlines())
    found = (re.match(r"(?:hoggfit|python start\.py) (?!test|--)(.*)", line) for line in lines)
    return [shlex.split(match[1], comments=True) for match in found if match]


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_examples_and_links(page, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    exec("\n".join(blocks(page, "python")), {})
    for words in filter(None, commands(page)):
        assert parser().parse_args(words).run
    for link in re.findall(r"\]\((?!http)([^)#]+)", page.read_text("utf-8")):
        assert (page.parent / link).exists(), link


@pytest.mark.slow
def test_the_students_and_the_librarys_commands_run_as_written(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    save(notebook_path(tmp_path / "my-workbook", "03-outliers"), solved("03-outliers"))
    rows = (f"{x},{y},{s}," * 2 for x, y, s in zip(*xys(CLEAN), strict=True))
    (tmp_path / "data.csv").write_text("\n".join(["x,y,sigma_y,time,flux,error,", *rows]))
    for page in ("students.md", "library.md"):
        for words in filter(None, commands(ROOT / "docs" / page)):
            assert main(words) == 0, words
    assert (tmp_path / "your-student-id.zip").exists()
    assert (tmp_path / "fit.png").exists()


@pytest.mark.slow
def test_the_instructors_term_runs_as_written(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    download("week1.zip", {"synthetic_1001_5001_hw.ipynb": solved(FIRST)})
    (tmp_path / "class.csv").write_text("Student,ID,Section\nSynthetic,1001,A\n")
    (tmp_path / "worksheet.csv").write_text(
        "Identifier,Full name,Grade,Maximum Grade\nParticipant 7,Synthetic,,100.00\n"
    )
    *term, from_the_exchange = commands(page := ROOT / "docs" / "instructors.md")
    for other in ("marking.md", "markers.md", "grading.md", "term.md"):
        term += commands(page.with_name(other))
    for words in term:
        if not {"mark", "--demo", "restore"} & set(words):  # these have tests of their own
            assert main(words) == 0, words
    assert float(table(tmp_path / "course/results/moodle.csv")[0]["Grade"]) > 80

    (exchange := tmp_path / "exchange").mkdir()
    settings = f"c.CourseDirectory.course_id = 'fit'\nc.Exchange.root = {str(exchange)!r}\n"
    settings += f"c.Exchange.cache = {str(tmp_path / 'cache')!r}\nc.Exchange.timezone = 'EST'\n"
    for folder in (home := tmp_path / "home", course := tmp_path / "course"):
        folder.mkdir(exist_ok=True)
        with (folder / "nbgrader_config.py").open("a") as config:
            config.write(settings)

    def nbgrader(folder, *words):
        result = run("nbgrader", *words, cwd=folder)
        assert result.returncode == 0, result.stderr

    release, collect = (line.split()[1:] for line in blocks(page, "sh")[-1].splitlines()[:2])
    nbgrader(course, *release)
    nbgrader(home, "fetch_assignment", FIRST)
    save(notebook_path(home, FIRST), solved(FIRST))
    nbgrader(home, "submit", FIRST)
    nbgrader(course, *collect)
    monkeypatch.chdir(course)
    automatic = 24 - 7  # the core path leaves out exercise 3
    # Everyone has had a day's extension, so this makes the work an hour late.
    assert main(["course", "due", "01", f"{datetime.now(UTC) - timedelta(hours=25)}"]) == 0
    assert main(from_the_exchange) == 0
    assert totals(course)[getpass.getuser()] == pytest.approx(automatic * 0.9)
