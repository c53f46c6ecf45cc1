"""The checks' error rates on the catalogue: `python tests/benchmarks/check_accuracy.py`."""

import os
import sys
from pathlib import Path

os.environ |= {"OPENBLAS_NUM_THREADS": "1", "MPLBACKEND": "Agg"}
sys.path.insert(0, str(Path(__file__).parents[1]))

import time
from collections import defaultdict

import numpy as np

import catalogue
from hoggfit.workbook import assess, registry

# Seeds for each right answer and for each wrong one. Every entry gets seeds of its own.
SEEDS = {"Statistical": (334, 100), "Samples": (1000, 100), "Function": (50, 25)}


def main(chosen):
    groups = defaultdict(lambda: {"right": [], "wrong": [], "named": [], "seconds": []})
    for number, entry in enumerate(catalogue.entries(), 1):
        kind = type(registry.locate(entry.part)[1]).__name__
        if chosen and kind not in chosen and entry.part not in chosen:
            continue
        group = groups[f"`{entry.part}`" if kind in ("Statistical", "Samples") else f"{kind} parts"]
        seeds = range(1000 * number, 1000 * number + SEEDS.get(kind, (1, 1))[bool(entry.diagnosis)])
        verdicts = [entry.verdict(seed) for seed in seeds]
        passed = [verdict.status == "correct" for verdict in verdicts]
        if entry.diagnosis is None:
            good = passed
            group["right"] += passed
            answer, start = entry.make(seeds[-1]), time.process_time()
            assess(entry.part, answer, 0)
            group["seconds"].append(time.process_time() - start)
        else:
            good = [entry.diagnosis in verdict.message for verdict in verdicts]
            group["wrong"].append(1 - np.mean(passed))
            group["named"] += good
        if not all(good):
            print(
                f"{entry.name}: missed {good.count(False)} of {len(good)}: "
                f"{verdicts[good.index(False)].message[:150]!r}",
                file=sys.stderr,
            )
    print(
        "| Parts | Right answers failed | Wrong trials | Least often caught | Mistake named | "
        "Slowest check |"
    )
    print("|---|---|---|---|---|---|")
    for name, g in groups.items():
        print(
            f"| {name} | {g['right'].count(False)} of {len(g['right']):,} | {len(g['named']):,} | "
            f"{min(g['wrong']):.0%} | {np.mean(g['named']):.1%} | {max(g['seconds']):.2f} s |"
        )


if __name__ == "__main__":
    main(sys.argv[1:])  # optionally, only these kinds or parts
