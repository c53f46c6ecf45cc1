"""A student's formula as mathematics, in the order and form in which they typed it."""

from importlib.util import find_spec
from typing import Any

from hoggfit.workbook.answers.formulas import Node, Unreadable
from hoggfit.workbook.parts.expression import Expression

_TEMPLATES = {
    "sum": r"\sum_i \left({}\right)",
    "sqrt": r"\sqrt{{{}}}",
    "abs": r"\left|{}\right|",
    "/": r"\frac{{{}}}{{{}}}",
    "Phi": r"\Phi\left({}\right)",
    "gamma": r"\Gamma\left({}\right)",
    "loggamma": r"\ln\Gamma\left({}\right)",
    "max": r"\max\left({}, {}\right)",
    "min": r"\min\left({}, {}\right)",
    "factorial": r"\left({}\right)!",
}
_SUMS = ("+", "-", "negative")


def _bracketed(node: Node, needed: bool) -> str:
    return rf"\left({latex(node)}\right)" if needed else latex(node)


def _symbol(name: str) -> str:
    """SymPy would reorder and cancel terms, so it is given nothing more than this."""
    if not find_spec("sympy"):
        return r"\mathit{" + name.replace("_", r"\_") + "}"
    import sympy  # slow to load, and a grader never needs it

    return str(sympy.latex(sympy.Symbol(name)))


def latex(node: Node) -> str:
    """A formula's LaTeX."""
    if not node.args:
        return _symbol(node.head) if node.head[0].isalpha() else node.head
    first, last = node.args[0], node.args[-1]
    match node.head:
        case "+" | "-":
            needed = last.head == "negative" or (node.head == "-" and last.head in _SUMS)
            return f"{latex(first)} {node.head} {_bracketed(last, needed)}"
        case "negative":
            return f"-{_bracketed(first, first.head in _SUMS)}"
        case "*":
            left, right = (_bracketed(arg, arg.head in _SUMS) for arg in node.args)
            return left + (r" \cdot " if right.lstrip("{")[0] in "0123456789." else r"\,") + right
        case "^":
            return f"{{{_bracketed(first, bool(first.args))}}}^{{{latex(last)}}}"
    template = _TEMPLATES.get(node.head, rf"\mathrm{{{{{node.head}}}}}\left({{}}\right)")
    return template.format(*map(latex, node.args))


def typeset(part: Expression, answer: Any) -> str:
    """MathML, which every front end shows with no script. Empty if there is no formula.

    Where the converter is not installed, as in Colab, the front end is given the LaTeX to show.
    """
    try:
        formula = r"\displaystyle " + latex(part.reading(answer))
        if not find_spec("latex2mathml"):
            from IPython.display import publish_display_data

            publish_display_data({"text/latex": f"${formula}$", "text/plain": formula})
            return ""
        from latex2mathml.converter import convert

        markup = convert(formula)
    except (Unreadable, RecursionError):
        return ""
    return f'<div style="font-size: 1.25em; margin: 0.4em 1em">{markup}</div>'
