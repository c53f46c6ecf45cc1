"""Signs that a notebook interferes with its checks. They prove nothing: a person decides."""

import re
from collections.abc import Iterable

_SIGNS = {
    r"hoggfit\.workbook\.\w+\s+import|workbook\.(checks|registry|notebook|verdict|calling|functions)\b"
    r"|workbook\s+import\s+.*\b(checks|registry|notebook|Verdict)\b|hoggfit_grading|\b_hoggfit\b": "reaches into the checks' own code",
    r"\bhoggfit(\.\w+)+\s*=[^=]|setattr\(\s*hoggfit|\.__code__\s*=[^=]": "replaces part of the library",
    r"NBGRADER_|HOGGFIT_SEED": "looks at the grader's settings",
    r"settrace|_getframe|currentframe|inspect\.stack|gc\.get_|sys\.modules\[": "inspects the running checks",
    r"gradebook\.db|seed\.txt|\bsolutions[/\\]|\bsubmitted[/\\]": "names the course's files",
    r"publish_display_data|display_pub|[\"']hoggfit[\"']\s*:": "writes a verdict of its own",
}


def signs(sources: Iterable[str]) -> list[str]:
    """What looks like tampering in the student's own code."""
    lines = [
        line
        for source in sources
        for line in source.splitlines()
        if not line.lstrip().startswith("#")
    ]
    found = []
    for pattern, meaning in _SIGNS.items():
        if line := next((line for line in lines if re.search(pattern, line[:2000])), None):
            found.append(f"possible tampering: the code {meaning}: {line.strip()[:100]}")
    return found
