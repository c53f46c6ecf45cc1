"""How soon the marking page shows the next answer, in Chromium, for a large class.

    python tests/benchmarks/marking_speed.py FOLDER

FOLDER holds a graded `course`, as results_speed.py leaves it. Its marks are not changed.
"""

import argparse
import shutil
import sys
import tempfile
import time
from pathlib import Path

import numpy as np

sys.path.insert(0, str(Path(__file__).resolve().parents[1]))

from browser import chromium, serving

# From the key's press to the frame after the one in which the next answer is drawn.
STOPWATCH = """() => {
  window.times = [];
  let pressed;
  addEventListener("keydown", (event) => (pressed = event.timeStamp), true);
  const stop = () => times.push(performance.now() - pressed);
  const drawn = () => requestAnimationFrame(() => setTimeout(stop));
  const work = document.querySelector(".work");
  new MutationObserver(drawn).observe(work, { attributeFilter: ["data-id"] });
}"""


def timed(label, page, selector):
    start = time.perf_counter()
    page.wait_for_selector(selector)
    print(f"{label}: {time.perf_counter() - start:.1f} s", flush=True)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path)
    parser.add_argument("--answers", type=int, default=200)
    options = parser.parse_args()
    with tempfile.TemporaryDirectory() as name:
        shutil.copytree(options.folder / "course", Path(name, "course"))
        with chromium() as page, serving(Path(name), "course", "mark") as address:
            page.goto(address)
            timed("The first page", page, "h1")
            print(page.locator("h1").inner_text())
            page.keyboard.press("Enter")
            timed("Opening a question", page, ".work[data-id]")
            page.evaluate(STOPWATCH)
            for done in range(1, options.answers + 1):
                for key in ("1", "2", "Enter"):
                    page.keyboard.press(key)
                page.wait_for_function("(done) => times.length >= done", arg=done)
            times = np.percentile(page.evaluate("times"), [50, 95, 100])
            print("The next answer: median {:.0f} ms, 95% {:.0f} ms, most {:.0f} ms".format(*times))
            timed("Saving the last", page, "#saved:text('All saved')")
            page.get_by_role("link", name="Flags").click()
            timed("The flags", page, "h1")


if __name__ == "__main__":
    main()
