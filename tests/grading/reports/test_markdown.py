import pytest

from hoggfit_grading.reports.markdown import render


@pytest.mark.parametrize(
    ("text", "piece", "count"),
    [
        (r"$$\begin{aligned} a &= b \\ c &= d \end{aligned}$$", "<mtr>", 2),
        (r"$$a = b \\ c = d$$", "<mtr>", 2),
        (r"\begin{align} a &= b \end{align}", "<math", 1),
        (r"$$a = b, \qquad c = d$$", "<math", 2),
        (r"$$\left(a \qquad b\right)$$", "<math", 1),
        (r"$\cancel{x}$", "strike", 1),
        (r"$a \not= b$", "≠", 1),
        ("| a | b |\n|---|---|\n| $|x|$ | 2 |", "<td>2</td>", 1),
        ("| a | b |\n|---|---|\n| $5 | $6 |", "<td>$6</td>", 1),
    ],
)
def test_maths_keeps_its_meaning(text, piece, count):
    assert render(text).count(piece) == count
