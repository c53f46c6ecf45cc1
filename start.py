"""Set up hoggfit in .venv, then run it. Needs only Python 3.11 or later.

python start.py          open the workbook
python start.py test     run every test
python start.py ARGS     run `hoggfit ARGS`
"""

import hashlib
import os
import subprocess
import sys
from pathlib import Path

ROOT = Path(__file__).resolve().parent
VENV = ROOT / ".venv"
PYTHON = VENV / ("Scripts/python.exe" if os.name == "nt" else "bin/python")


def step(command: "list[object]", failure: str) -> None:
    """Run one step of the set-up, and stop with advice if it fails."""
    if subprocess.call([str(word) for word in command], cwd=ROOT, stdout=sys.stderr):
        sys.exit(f"\nSet-up failed: {failure}\nThe cause is above. Run this again to retry.")


def set_up(extra: str) -> None:
    """Install, unless a finished install of these same requirements is already here."""
    wanted = hashlib.sha256(os.fsencode(ROOT))
    for name in ("pyproject.toml", "constraints.txt"):
        wanted.update((ROOT / name).read_bytes())
    # Written last, so that a failed or interrupted install is tried again.
    stamp, digest = VENV / "hoggfit-installed", wanted.hexdigest()
    previous = stamp.read_text() if stamp.exists() and PYTHON.exists() else ""
    if previous in (digest + extra, digest + "[test]"):
        return
    print("Installing into .venv. The first time, this takes a few minutes.", file=sys.stderr)
    if stamp.exists():
        stamp.unlink()
    if not previous.startswith(digest):
        step(
            [sys.executable, "-m", "venv", "--clear", VENV],
            "could not make .venv. On Debian or Ubuntu, install python3-venv.",
        )
    step(
        [PYTHON, "-m", "pip", "install", "--quiet", "-c", "constraints.txt", "-e", "." + extra],
        "pip could not install the packages. Check your network and free disk space.",
    )
    stamp.write_text(digest + extra)


def main(arguments: "list[str]") -> int:
    """Set up, and hand over."""
    if sys.version_info < (3, 11):  # noqa: UP036
        sys.exit(f"hoggfit needs Python 3.11 or later, and this is {sys.version.split()[0]}.")
    testing = arguments[:1] == ["test"]
    try:
        set_up("[test]" if testing else "")
    except KeyboardInterrupt:
        sys.exit("\nSet-up was interrupted. Run this again to retry.")
    if testing:
        os.chdir(ROOT)
        command = ["pytest", "-n", "auto", "--maxprocesses", "4", *arguments[1:]]
    elif not arguments or arguments[0].startswith(("--no-browser", "--port")):
        command = ["hoggfit", "lab", *arguments]
    else:
        command = ["hoggfit", *arguments]
    command = [str(PYTHON), "-m", *command]
    if os.name != "nt":
        os.execv(PYTHON, command)
    try:
        return subprocess.call(command)
    except KeyboardInterrupt:
        return 130


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
