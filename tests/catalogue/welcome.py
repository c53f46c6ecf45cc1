"""Answers to 00-welcome."""

import numpy as np

from catalogue import ALL, CLEAN, answers
from catalogue._basics import figures, picture


def in_place(b, m, x):
    for i in range(len(x)):
        x[i] = b + m * x[i]
    print(x)
    return x


def returns_too_soon(b, m, x):
    for value in x:
        return m * value + b
    return None


def entries():
    yield from answers(
        "line_values",
        [
            in_place,
            lambda b, m, x: [m * value + b for value in x],
            lambda b, m, x: np.poly1d([m, b])(x),
            lambda b, m, x: np.matrix([x**0, x]).T * np.matrix([b, m]).T,
            lambda b, m, x: map(lambda value: m * value + b, x),  # noqa: C417
        ],
        [
            ("swapped roles", lambda m, b, x: m * x + b),
            ("never added", lambda b, m, x: m * x),
            ("x alone", lambda b, m, x: m * (x + b)),
            ("b is subtracted", lambda b, m, x: m * x - b),
            ("`return` missing", lambda b, m, x: print(m * x + b)),
            ("inside a loop", returns_too_soon),
            ("reads `ALL`", lambda b, m, x: m * ALL.x + b),
            ("could not call it", lambda x: 2 * x + 1),
        ],
    )
    yield from answers(
        "mean_y",
        [ALL.y[4:].mean(), sum(CLEAN.y.tolist()) / 16, np.mean(CLEAN.y, keepdims=True)],
        [
            ("drops point 5", ALL.y[5:].mean()),
            ("all 20 points", ALL.y.mean()),
            ("Point 20 is missing", ALL.y[4:19].mean()),
            ("points 6 to 19", ALL.y[5:19].mean()),
            ("median", np.median(CLEAN.y)),
            ("mean of x", CLEAN.x.mean()),
            ("is the sum", CLEAN.y.sum()),
            ("one number", CLEAN.y),
            ("parentheses", CLEAN.y.mean),
        ],
    )
    yield from figures("fig_table", ALL, wrong=[("id 1, 2, 3, 4", picture(CLEAN))])
