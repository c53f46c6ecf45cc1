"""What a notebook needs in order to teach: checks, hints, widgets and a progress table."""

from hoggfit.workbook.notebook import check, hint, progress
from hoggfit.workbook.registry import assess
from hoggfit.workbook.style import use_style
from hoggfit.workbook.verdict import Verdict
from hoggfit.workbook.widgets import explore

__all__ = ["Verdict", "assess", "check", "explore", "hint", "progress", "use_style"]
