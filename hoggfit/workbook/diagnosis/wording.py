"""Put into words what an edit shows about a student's code."""

import ast
from collections.abc import Sequence, Set

from hoggfit.workbook.answers.numbers import sentence
from hoggfit.workbook.diagnosis.program import Edit, EditableFunction, Program
from hoggfit.workbook.diagnosis.syntax import is_inert, reads, writes
from hoggfit.workbook.verdict import Finding

LINE_ONLY = "line"  # the cause of a finding that names a line, but no kind of fault
MAX_LINES_NAMED = 2  # a message that names more lines than this does not narrow the fault down
_SIMPLE_STATEMENTS = (ast.Assign, ast.AugAssign, ast.Return, ast.Expr)


def line_and_cause(program: Program, edit: Edit, advice: str) -> Finding:
    """Return a finding that names the edit's line, and gives this advice on the kind of fault."""
    place = program.describe_line(edit.function, edit.lines[0])
    text = sentence(f"Look at {place}: {advice}")
    if len(edit.lines) > 1:
        text += f" The cause may be on {program.describe_line(edit.function, edit.lines[1])}."
    return Finding(edit.cause, text)


def line_only(program: Program, edit: Edit) -> Finding:
    """Return a finding that names the edit's line, for when the kind of fault is uncertain."""
    return slip_on(program, edit.function, edit.lines)


def line_that_mends(program: Program, edit: Edit) -> Finding:
    """Return a finding for an edit that repairs the code alone, without blaming its line.

    The student's own slip may be on another line, for which the edit makes up.
    """
    places = ", or at ".join(program.describe_line(edit.function, line) for line in edit.lines)
    return Finding(LINE_ONLY, f"Look at {places}: a change there would mend it.")


def slip_on(program: Program, function: EditableFunction, lines: Sequence[int]) -> Finding:
    """Return a finding that puts the fault on one of these lines, and gives no reason."""
    places = ", or on ".join(program.describe_line(function, line) for line in lines)
    return Finding(LINE_ONLY, f"There seems to be a slip on {places}.")


def line_or_its_use(
    program: Program, edit: Edit, made_wrong: Set[str], named_lines: Set[int], unsure: bool
) -> tuple[Finding, int] | None:
    """Point at both a variable's line and its use, if the fault could be in either.

    An edit that changes a variable may only make up for a fault where the variable is used. That
    is likely if the variable was right before the edit (it is in `made_wrong`), or if the edit
    reorders the names into which a call is unpacked. It is also likely if the kind of fault is
    `unsure`, and the only use is on one of the `named_lines`, which the message names already.

    Returns the finding and the last line that it names, or None if none of this applies.
    """
    if edit.function is not program.main or len(edit.lines) > 1:
        return None
    line, parent = edit.lines[0], edit.slot.parent
    statements = [s for s in ast.walk(edit.function.tree) if isinstance(s, _SIMPLE_STATEMENTS)]
    on_line = [s for s in statements if s.lineno <= line <= (s.end_lineno or 0)]
    assigned = [name for statement in on_line for name in writes(statement)]
    doubtful = [name for name in assigned if name in made_wrong]
    unpacks_call = isinstance(parent, ast.Assign) and isinstance(parent.value, ast.Call)
    if unpacks_call and edit.slot.field == "targets" and edit.cause == "order":
        doubtful = writes(parent)
    names = doubtful or assigned
    later = (s for s in statements if s.lineno > line and not is_inert(s))
    uses = {statement.lineno for statement in later if set(names) & set(reads(statement))}
    if not (doubtful or (unsure and len(uses) == 1 and uses <= named_lines)):
        return None
    last_named, user = line, "the code below"
    if len(uses) == 1 and len(named_lines | uses) <= MAX_LINES_NAMED:
        last_named = min(uses)
        user = f"{program.describe_line(edit.function, last_named)},"
    place = program.describe_line(edit.function, line)
    variables = " and ".join(f"`{name}`" for name in names)
    text = f"Look at {place}, and at how {user} uses {variables}: one of them has a slip."
    return Finding(LINE_ONLY, text), last_named
