"""How verdicts, hints and progress look. Colours are translucent, to suit any theme."""

import html
import os
import re
from collections.abc import Iterable, Sequence
from typing import Any

from hoggfit.workbook.verdict import Verdict, remark

_LOOKS = {
    "correct": ("✓", "Correct", "0, 158, 115"),
    "wrong": ("✗", "Not yet right", "213, 94, 0"),
    "error": ("!", "Your code stopped", "204, 121, 167"),
    "unattempted": ("○", "Not attempted yet", "128, 128, 128"),
}


def is_grading() -> bool:
    """Whether a grader is running the notebook, with nobody watching."""
    return bool(os.environ.get("NBGRADER_EXECUTION"))


def show(text: str, markup: str, metadata: dict[str, Any] | None = None) -> None:
    """Show HTML in a notebook, or plain text anywhere else."""
    from IPython import display, get_ipython

    if get_ipython() is None:
        print(text)
    else:
        display.publish_display_data({"text/plain": text, "text/html": markup}, metadata)


def as_html(text: str) -> str:
    """Escaped text, with line breaks, and `code` between backticks."""
    return re.sub(r"`([^`\n]+)`", r"<code>\1</code>", html.escape(text)).replace("\n", "<br>")


def _box(kind: str, colour: str, body: str) -> str:
    return (
        f'<div class="hoggfit-{kind}" style="border-left: 4px solid rgb({colour}); '
        f'background: rgba({colour}, 0.12); padding: 0.5em 0.8em; line-height: 1.5">{body}</div>'
    )


def verdict_panel(
    part_id: str, verdict: Verdict, hints: Sequence[str], footer: str, formula: str = ""
) -> tuple[str, str]:
    """(text, HTML). Each hint unfolds to reveal the next. `formula` is the answer, typeset."""
    symbol, title, colour = _LOOKS[verdict.status]
    if 0 < verdict.credit < 1:
        title = f"Partly right ({verdict.credit:.0%})"
    message = remark(verdict.message)
    body = f"<b>{symbol} {title}:</b> <code>{part_id}</code>"
    body += formula or ("<br>" if message else "")
    body += as_html(message)
    if verdict.status != "correct":
        folded = ""
        for number, text in reversed(
            list(enumerate([*hints, footer][: len(hints) + bool(footer)], 1))
        ):
            label = f"Hint {number}" if number <= len(hints) else "Move on for now"
            summary = f'<summary style="cursor: pointer; display: list-item">{label}</summary>'
            folded = f"<details>{summary}{as_html(text)}{folded}</details>"
        body += folded
    return f"{symbol} {title}: {part_id}\n{message}".strip(), _box(verdict.status, colour, body)


def read_verdict(text: str) -> tuple[str, str] | None:
    """(part id, status) from a verdict's saved text. Not every editor keeps its metadata."""
    statuses = {symbol: status for status, (symbol, *_) in _LOOKS.items()}
    found = re.match(r"(.) [^:\n]+: (\w+)$", text, re.M)
    return (found[2], statuses[found[1]]) if found and found[1] in statuses else None


def hint_panel(number: int, hints: Sequence[str]) -> tuple[str, str]:
    """(text, HTML) of one hint, counted from 1."""
    title, text = f"Hint {number} of {len(hints)}:", hints[number - 1]
    return f"{title} {text}", _box("hint", "0, 114, 178", f"<b>{title}</b> {as_html(text)}")


def table(rows: Iterable[Sequence[str]]) -> str:
    """A table of cells that are already HTML."""
    cells = ("".join(f'<td style="text-align: left">{cell}</td>' for cell in row) for row in rows)
    return f'<table style="margin-left: 0">{"".join(f"<tr>{row}</tr>" for row in cells)}</table>'


def bar(share: float) -> str:
    """A picture of a share, from 0 to 1."""
    done, rest = (_LOOKS[status][2] for status in ("correct", "unattempted"))
    filled = f'<div style="width: {share:.0%}; height: 0.7em; background: rgb({done})"></div>'
    return f'<div style="width: 10em; background: rgba({rest}, 0.25)">{filled}</div>'


def progress_panel(rows: Sequence[tuple[str, str, str]]) -> tuple[str, str]:
    """(text, HTML) for rows of (exercise, part id, status)."""
    done = f"{sum(status == 'correct' for *_, status in rows)} of {len(rows)} checks pass"
    lines, cells = [], []
    for exercise, part_id, status in rows:
        symbol, title, colour = _LOOKS[status]
        lines.append(f"{symbol} {exercise}: {part_id}")
        columns = (
            exercise,
            f"<code>{part_id}</code>",
            f'<b style="color: rgb({colour})">{symbol}</b> {title}',
        )
        cells.append(columns)
    return "\n".join([done, *lines]), f"<b>{done}</b>{table(cells)}"
