"""Where a student left off. JupyterLab keeps the open tabs, but not the place within one."""

import json
from contextlib import suppress
from pathlib import Path
from urllib.parse import quote

from hoggfit.workbook.registry import blank_cells

WORKSPACES = ".workspaces"
_UNREADABLE = (OSError, ValueError, LookupError, TypeError, AttributeError)


def _last_answer(path: Path) -> str:
    """The fragment that leads to a notebook's last answer that has been begun, if there is one."""
    with suppress(*_UNREADABLE):
        blanks = {"".join(cell["source"]) for cell in blank_cells(path.stem)}
        for cell in reversed(json.loads(path.read_bytes())["cells"]):
            text = "".join(cell["source"])
            is_blank = text in blanks if blanks else "YOUR CODE" in text or "YOUR ANSWER" in text
            if cell["metadata"].get("nbgrader", {}).get("solution") and not is_blank:
                return f"#cell-id={quote(cell['id'])}"
    return ""


def left_off(folder: Path) -> str | None:
    """The address, below JupyterLab's, of the document last in front; or None if none is open."""
    for path in (folder / WORKSPACES).glob("default-*.jupyterlab-workspace"):
        try:
            state = json.loads(path.read_bytes())["data"]
        except _UNREADABLE:
            path.unlink()  # JupyterLab could not read it either, and would never replace it
            continue
        with suppress(*_UNREADABLE):
            current = state["layout-restorer:data"]["main"].get("current")
            for tab in sorted(state, key=lambda tab: tab != current):
                name = state[tab].get("data", {}).get("path")
                if name and (folder / name).is_file():
                    return f"lab/tree/{quote(name)}{_last_answer(folder / name)}"
    return None
