"""What must hold for every part, and for the calls that a student makes."""

import functools

import numpy as np
import pytest

import hoggfit
from hoggfit.workbook import assess, check, hint, registry
from hoggfit.workbook.functions import CallablePart

PARTS = [part for name in registry.NOTEBOOKS for part in registry.parts(name).values()]


class EqualsEverything(str):
    __hash__ = str.__hash__

    def __eq__(self, other):
        return True


@pytest.mark.parametrize("part", PARTS, ids=lambda part: part.id)
def test_junk_and_the_library_never_pass(part):
    assert len(part.hints) in (2, 3)
    assert assess(part.id, ...).status == "unattempted"
    junk = [
        np.nan,
        None,
        (np.nan, np.nan),
        np.ones((7, 3)),
        "x",
        {},
        EqualsEverything(),
        (EqualsEverything(),) * 2,
    ]
    if isinstance(part, CallablePart):
        junk += [lambda *args, value=value: value for value in junk]
        for function in (part.model, *part.library[:1]):
            for disguise in (
                function,
                functools.partial(function),
                lambda *args, f=function: f(*args),
            ):
                assert "library's own" in assess(part.id, disguise, 0).message
    for answer in junk:
        verdict = assess(part.id, answer, 0)
        assert (verdict.credit, verdict.status == "correct") == (0, False)


def test_stubs_crashes_memory_and_partial_credit():
    def stub(x, y, sigma_y):
        """Nothing yet."""

    def crashes(x, y, sigma_y):
        return x[1000]

    def half(x, y, sigma_y):
        return np.polyfit(x, y, 1, w=1 / sigma_y)[::-1], np.eye(2)

    assert assess("fit_line", stub).status == "unattempted"
    assert "`return x[1000]`" in assess("fit_line", crashes).message
    assert "same numbers" in assess("fit_line", lambda *_: ([34.05, 2.24], np.eye(2))).message
    before = np.random.get_state()[1].copy()  # noqa: NPY002
    assert assess("fit_line", half, 3) == assess("fit_line", half, 3)
    assert assess("fit_line", half).credit == 0.5
    assert np.array_equal(before, np.random.get_state()[1])  # noqa: NPY002


def test_an_earlier_part_may_come_from_the_library():
    assert (
        assess(
            "reverse_fit", lambda x, y, s: np.array([-(f := hoggfit.fit_line(y, x, s)).b, 1]) / f.m
        ).credit
        == 1
    )


def test_check_and_hint(capsys, monkeypatch):
    assert check("var_m_ex1", 0.0116) is None
    hint("fit_quadratic")
    hint("fit_quadratic")
    hint("fit_quadratik")
    shown = capsys.readouterr().out
    assert all(
        text in shown for text in ("✓ Correct", "Hint 1 of 2", "Hint 2 of 2", "Did you mean")
    )
    monkeypatch.setenv("NBGRADER_EXECUTION", "autograde")
    assert repr(check("line_ex1", (34.048, 0))) == "0.5"
