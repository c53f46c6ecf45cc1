"""nbgrader's settings for the workbook. `hoggfit course create` copies this into each course.

Run nbgrader from the folder that holds solutions/. Add settings of your own at the end.
"""

from pathlib import Path

from hoggfit_grading.settings import configure

c = get_config()  # type: ignore[name-defined]  # noqa: F821
configure(c, Path.cwd())
