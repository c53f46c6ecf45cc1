"""Time a student's first start, with cold caches, beside that of an earlier commit.

    python tests/benchmarks/first_install.py [COMMIT] [--repeats N]

Both are cloned afresh, so only what is committed counts. Work that an installer puts off, such
as byte-compiling, would show in the columns after the first. CPU time is not counted on Windows.
"""

import argparse
import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path
from statistics import median

import psutil

ROOT = Path(__file__).resolve().parents[2]
CACHES = ("PIP_CACHE_DIR", "UV_CACHE_DIR", "XDG_CACHE_HOME", "MPLCONFIGDIR", "IPYTHONDIR")
CACHES += ("JUPYTER_DATA_DIR", "JUPYTER_CONFIG_DIR")
#: Each step's arguments to start.py, and its exit code. JupyterLab is stopped once it is serving.
STEPS = {
    "Install": (["--version"], 0),
    "First JupyterLab": (["--no-browser"], 0),
    "First check": (["check", "01"], 1),
    "A later start": (["--version"], 0),
}


def timed(arguments, code, folder, variables):
    """(seconds on the clock, seconds of CPU)."""
    command, printed = [sys.executable, "start.py", *arguments], []
    wall, cpu = time.monotonic(), sum(os.times()[2:4])
    output = {"stdout": subprocess.PIPE, "stderr": subprocess.STDOUT, "errors": "replace"}
    with subprocess.Popen(command, cwd=folder, env=variables, **output) as process:
        for line in process.stdout:
            printed.append(line)
            if "copy and paste" in line:
                # Asked to stop at this moment, an older release's JupyterLab may hang.
                for server in psutil.Process(process.pid).children():
                    server.kill()
                code = None
    if code not in (None, process.returncode) or "Traceback" in "".join(printed):
        sys.exit("".join(printed))
    return time.monotonic() - wall, sum(os.times()[2:4]) - cpu


def first_start(commit):
    with tempfile.TemporaryDirectory() as scratch:
        clone = Path(scratch, "clone")
        subprocess.run(["git", "clone", "-q", "--no-checkout", ROOT, clone], check=True)
        subprocess.run(["git", "checkout", "-q", commit], cwd=clone, check=True)
        variables = os.environ | {name: str(Path(scratch, name)) for name in CACHES}
        return [timed(*step, clone, variables) for step in STEPS.values()]


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("commit", nargs="?", default="5ae5016", help="default: the last with pip")
    parser.add_argument("--repeats", type=int, default=1)
    options = parser.parse_args()
    runs = {options.commit: [], "HEAD": []}
    for _ in range(options.repeats):
        for commit, found in runs.items():
            found.append(first_start(commit))

    print(f"| Step | {options.commit} | Now | Ratio |\n|---|---|---|---|")
    for k, step in enumerate(STEPS):
        old, new = ([median(run[k][j] for run in r) for j in (0, 1)] for r in runs.values())
        cells = [f"{wall:.1f} s ({cpu:.1f} s of CPU)" for wall, cpu in (old, new)]
        ratios = [
            f"{now / before:.2f}" if before else "-" for before, now in zip(old, new, strict=True)
        ]
        print(f"| {step} | {' | '.join(cells)} | {ratios[0]} ({ratios[1]}) |")


if __name__ == "__main__":
    main()
