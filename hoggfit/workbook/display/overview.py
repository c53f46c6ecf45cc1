"""A student's way through the whole course, from the verdicts in their saved notebooks."""

import html
import json
import os
import re
import sys
from collections.abc import Iterator, Mapping
from contextlib import suppress
from dataclasses import dataclass, field
from functools import cache
from pathlib import Path
from typing import Any
from urllib.parse import quote

from hoggfit._text import decode
from hoggfit.workbook import registry
from hoggfit.workbook.display import panels

_CHECK = re.compile(r"""^check\(\s*["'](\w+)""", re.M)
_NAME = re.compile(r"""^progress\(\s*["']([\w-]+)""", re.M)
_CHAPTER = re.compile(r"\d\d-[\w-]+")
_MOST_FILES, _LARGEST = 100, 50_000_000  # the folder may be someone's Downloads
_NOTHING = "No saved notebooks were found here. Save yours (Ctrl+S), and run this cell again."
_IN_COLAB = (
    "Colab does not let one notebook see another, so look at the table at the end of each one."
)


@dataclass
class Saved:
    """One file. It has no `statuses`, which are by part, if it cannot be read."""

    path: Path
    name: str
    time: float
    title: str = ""
    statuses: dict[str, str] = field(default_factory=dict)

    @property
    def passed(self) -> int:
        """How many checks."""
        return sum(status == "correct" for status in self.statuses.values())

    @property
    def started(self) -> bool:
        """Whether any check has had an answer to judge."""
        return any(status != "unattempted" for status in self.statuses.values())

    @property
    def next_part(self) -> str:
        """The first that has not passed, if any."""
        return next((part for part, status in self.statuses.items() if status != "correct"), "")


def _text(cell: Mapping[str, Any]) -> str:
    return "".join(cell.get("source", ""))


@cache
def _homes() -> dict[str, str]:
    """The notebook of each part, without loading any chapter's checks."""
    cells = ((name, cell) for name in registry.NOTEBOOKS for cell in registry.blank_cells(name))
    return {part: name for name, cell in cells for part in _CHECK.findall(_text(cell))}


def _read(path: Path) -> Saved | None:
    """None for a scratch notebook, or an instructor's solutions."""
    named = next((name for name in registry.NOTEBOOKS if name in path.stem), "")
    try:
        if (status := path.stat()).st_size > _LARGEST or not path.is_file():
            raise OSError
        cells = json.loads(decode(path.read_bytes())[0], strict=False)["cells"]
        text = "\n".join(map(_text, cells))
        outputs = (output for cell in cells for output in cell.get("outputs", ()))
        shown = ("".join(output.get("data", {}).get("text/plain", "")) for output in outputs)
        verdicts = dict(filter(None, map(panels.read_verdict, shown)))
    except (OSError, ValueError, LookupError, TypeError, AttributeError, RecursionError):
        return Saved(path, named, 0) if named else None
    statuses = {part: verdicts.get(part, "unattempted") for part in _CHECK.findall(text)}
    if not statuses or "### BEGIN SOLUTION" in text:
        return None
    name = "".join(_NAME.findall(text)[-1:]) or named
    name = name or next(filter(None, map(_homes().get, statuses)), path.stem)
    titles = (re.match(r"# (.+)", _text(c)) for c in cells if c.get("cell_type") == "markdown")
    return Saved(path, name, status.st_mtime, next((t[1] for t in titles if t), ""), statuses)


def _files(folder: Path) -> list[Path]:
    """Notebooks lie side by side, or each in its own folder. The likeliest come first."""
    root = folder.parent if _CHAPTER.match(folder.name) else folder
    paths: list[Path] = []
    for pattern in ("*.ipynb", "*/*.ipynb"):
        with suppress(OSError):
            paths += root.glob(pattern)
    paths = [path for path in paths if "/." not in f"/{path.relative_to(root).as_posix()}"]
    paths.sort(key=lambda p: (not (_CHAPTER.match(p.name) or _CHAPTER.match(p.parent.name)), p))
    return paths[:_MOST_FILES]


def saved_notebooks(folder: Path, latest: Mapping[str, str]) -> list[Saved]:
    """The furthest copy of each. `latest` has this kernel's statuses, which may not be saved."""
    copies = list(filter(None, map(_read, _files(folder))))
    for saved in copies:
        saved.statuses |= {part: latest[part] for part in saved.statuses if part in latest}
    copies.sort(key=lambda saved: (saved.name, saved.passed, saved.started, saved.time))
    return list({saved.name: saved for saved in copies}.values())


def carry_on(notebooks: list[Saved]) -> Saved | None:
    """The notebook that was worked on last, or else the next unfinished one."""
    started = [saved for saved in notebooks if saved.started]
    # The welcome is saved whenever this table is looked at.
    last = max(started, key=lambda s: (s.name != registry.NOTEBOOKS[0], s.time), default=None)
    place = notebooks.index(last) if last else 0
    return next((s for s in notebooks[place:] + notebooks[:place] if s.next_part), None)


def _state(saved: Saved) -> str:
    if not saved.statuses:
        return f"{saved.path.name} cannot be read"
    count = f"{saved.passed} of {len(saved.statuses)}"
    return "not started" if not saved.started else count if saved.next_part else f"✓ {count}"


def _link(saved: Saved, folder: Path) -> str:
    target = quote(os.fsencode(Path(os.path.relpath(saved.path, folder)).as_posix()))
    return f'<a href="{target}">{html.escape(saved.title or saved.name)}</a>'


def _remarks(notebooks: list[Saved]) -> Iterator[str]:
    found = {saved.name for saved in notebooks}
    if absent := [name[:2] for name in registry.NOTEBOOKS if name not in found]:
        yield f"Not in your folder: {', '.join(absent)}."
    yield "This counts the verdicts that were showing when each notebook was last saved."


def course_panel(folder: Path, latest: Mapping[str, str]) -> tuple[str, str]:
    """(text, HTML) for the notebooks in and around a folder."""
    if not (notebooks := saved_notebooks(folder, latest)):
        return (_IN_COLAB, _IN_COLAB) if "google.colab" in sys.modules else (_NOTHING, _NOTHING)
    passed, total = sum(s.passed for s in notebooks), sum(len(s.statuses) for s in notebooks)
    lines = [f"{passed} of {total} checks pass."]
    markup = f"<b>{lines[0]}</b>"
    if ahead := carry_on(notebooks):
        lines.append(f"Carry on with {ahead.title or ahead.name}, at {ahead.next_part}.")
        markup += f" Carry on with {_link(ahead, folder)}, at <code>{ahead.next_part}</code>."
    rows = []
    for saved in notebooks:
        lines.append(f"{saved.title or saved.name}: {_state(saved)}")
        bar = panels.bar(saved.passed / max(len(saved.statuses), 1))
        rows.append((_link(saved, folder), bar, html.escape(_state(saved))))
    remarks = " ".join(_remarks(notebooks))
    return "\n".join([*lines, remarks]), markup + panels.table(rows) + remarks
