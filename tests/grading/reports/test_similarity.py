"""What counts as the same answer. tests/benchmarks/similar_answers.py measures how well."""

import pytest

from hoggfit_grading.reports.pairs import Match, clusters
from hoggfit_grading.reports.similarity import Written, same_code, same_text

TASK = "Say what you dislike about this result, and what is different about the four new points."
TEXT = (
    "A kite on a short string cannot wander far, and neither can this line: three heavy points "
    "have hold of its tail and will not let it rise."
)
REWORDED = (
    "Three heavy points have hold of its tail and won't let it rise. A kite on a short string "
    "cannot wander very far, and nor can this line."
)
OTHERS = ["The slope halves.", "They are outliers.", "It misses nearly every error bar.", ""] * 2
MODEL = "def chi2(b, m, x, y, s):\n    r = (y - m * x - b) / s\n    return np.sum(r**2)"
ODD = """def chi2(b, m, x, y, s):
    stack, total = list(zip(x, y, s))[::-1], 0
    while stack != []:
        u, v, w = stack.pop()
        total -= -math.pow(abs(v - (u * m + b)), 2) * (1 / w) / w
    return total
"""


def class_of(*sources, mistake=""):
    return [Written(str(k), source, mistake) for k, source in enumerate(sources)]


def test_light_rewording_is_found_and_three_alike_are_one_group():
    assert same_text(class_of(TEXT, REWORDED, TEXT.upper(), *OTHERS), [TASK]) == [[0, 1, 2]]


@pytest.mark.parametrize(
    "answers",
    [
        class_of(f"{TASK} Bad.", f"{TASK} Poor.", *OTHERS),
        class_of(*[TEXT] * 7, *OTHERS),
        [Written("team", TEXT), Written("team", TEXT), *class_of(*OTHERS)],
        class_of(*OTHERS),
        [],
    ],
    ids=["the task's words", "many", "team-mates", "short", "nobody"],
)
def test_what_is_no_pair(answers):
    assert same_text(answers, [TASK]) == []


def test_unusual_code_is_found_under_other_names_but_the_model_answer_is_not():
    renamed = ODD.replace("stack", "todo").replace("total", "acc").replace(":\n", ":  # mine\n")
    assert same_code(class_of(ODD, MODEL, renamed, MODEL, "'''", "x = ("), [MODEL]) == [[0, 2]]


def test_ordinary_code_is_found_under_the_same_unusual_names():
    code = "tilt, lift = m * x, b\nmiss = y - tilt - lift\nwobble = miss / s\nnp.sum(wobble**2)"
    assert same_code(class_of(code, MODEL, code, MODEL), [MODEL]) == [[0, 2]]


@pytest.mark.parametrize("slip", [MODEL.replace("r**2", "abs(r)**3"), "variance = 0.04173"])
def test_a_small_thing_in_common_counts_only_as_an_unforeseen_mistake(slip):
    right = [Written(name, MODEL) for name in "abcd"]
    assert same_code([*class_of(slip, slip, mistake="unexplained"), *right], [MODEL]) == [[0, 1]]
    assert same_code([*class_of(slip, slip), *right], [MODEL]) == []


def test_the_same_students_are_shown_once():
    sets = (["a", "b"], ["d", "e"], ["a", "b", "c"], ["b", "c"])
    found = clusters([Match("n", str(k), "text", holders) for k, holders in enumerate(sets)])
    assert [(c.holders, len(c.matches)) for c in found] == [(["a", "b", "c"], 3), (["d", "e"], 1)]
