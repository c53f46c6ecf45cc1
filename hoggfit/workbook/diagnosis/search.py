"""Look for one or two small edits that make a student's function pass, and so locate its fault.

The idea is that of Singh, Gulwani and Solar-Lezama (2013), and of Wang, Singh and Su (2018).
Every edit has a rank, from 0 to about 5, which is lower for commoner faults. The thresholds and
limits in this module were set by trial on wrong answers, and have no deeper basis.
"""

import ast
import inspect
from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from itertools import combinations, islice
from operator import itemgetter
from typing import cast

import numpy as np

from hoggfit.workbook.answers.mistakes import Mistake
from hoggfit.workbook.diagnosis import wording
from hoggfit.workbook.diagnosis.behaviour import optimiser_diverged
from hoggfit.workbook.diagnosis.budget import BudgetExhausted, WorkBudget
from hoggfit.workbook.diagnosis.expression_edits import expression_edits
from hoggfit.workbook.diagnosis.program import Edit, EditableFunction
from hoggfit.workbook.diagnosis.quantities import quantity_edits
from hoggfit.workbook.diagnosis.reasons import reason_fits
from hoggfit.workbook.diagnosis.reference import UNREADABLE, Expected
from hoggfit.workbook.diagnosis.runner import MAX_CALL_WORK, Outcome, TrialRunner
from hoggfit.workbook.diagnosis.scope import Scope
from hoggfit.workbook.diagnosis.statement_edits import statement_edits
from hoggfit.workbook.diagnosis.syntax import writes
from hoggfit.workbook.diagnosis.templates import build
from hoggfit.workbook.verdict import Finding

# Thresholds of rank.
_UNMISTAKABLE_RANK = 0.8  # below this, an edit's fault cannot be taken for another kind
PLAIN_SLIP_RANK = 1.3  # up to this, edits are few, so one seldom passes a loose test by chance
_REPEATABLE_RANK = 1.5  # up to this, an edit is also tried at several places on one line
LIKELY_RANK = 2  # up to this, edits are tried first, and count as evidence even if incomplete
COMMON_RANK = 3.2  # above this, edits are many and seldom the right one
ANY_RANK = 9  # above every edit's rank

# Differences of rank.
_OTHER_LINE_MARGIN = 0.85  # a repair on another line is about as likely if it is within this
_OTHER_CAUSE_MARGIN = 0.3  # the same, for another kind of repair on the same line
_SAME_CELL_HELPER_PENALTY = 0.2  # a helper is a little less suspect than the answer itself
_OTHER_CELL_HELPER_PENALTY = 2  # one from another cell has probably passed a check already
_RIGHT_LINE_PENALTY = 2  # a line that gives a correct intermediate value is seldom at fault

# Units of work.
_WORK_TO_LIST_AN_EDIT = 4
_WORK_TO_COMPILE = 20  # for each function, plus a unit for every two nodes of its tree
_PAIRS_PREDICTED_PER_UNIT = 100
_AMBIGUITY_WORK = 18_000  # a separate budget, for checking whether another kind of edit also works
# An edited call is stopped after a few times the unedited call's work, plus a margin.
_SLOWDOWN_ALLOWED = 3
_EXTRA_WORK_ALLOWED = 1000

# Shares of the remaining work that a step may spend.
_SUSPECT_LINES_SHARE = 0.6
_REPEATED_EDIT_SHARE = 0.2
_PREDICTED_PAIR_SHARE = 0.3
_LIKELIER_PAIR_SHARE = 0.4

# Limits on the number of combinations.
_MAX_REPEATS = 6  # places on one line that are all edited at once
_NEAREST_QUANTITIES = 5  # right values that are tried for each variable of a pair
_NUMBERS_TO_PREDICT = 3  # wrong numbers that are enough to pick out the pairs worth running
_MAX_EDITS_TO_PREDICT = 700
_MAX_PREDICTED_PAIRS = 40
_MAX_LIKELIER_PAIRS = 250
_MAX_EDITS_TO_PAIR = 90
_MAX_FIRST_EDITS = 4  # edits that make progress, on which a second is tried
_QUANTITY_EDITS_POSITION = 200  # second edits that are tried before those that supply a value
_FIRST_EDIT_HEAD_START = 20  # second edits that the best first edit gets before the next starts
_MAX_CAUSES_MATCHING = 3  # if more kinds of edit give a known mistake's result, it is by chance

# A partial repair must match this many numbers, or one fraction to this relative tolerance.
_CONVINCING_COUNT = 3
_CONVINCING_TOLERANCE = 1e-4

# These all tell the student that a count is off, so they do not contradict each other.
_COUNTING_CAUSES = {"off_by_one", "number", "index", "stands_for"}
# These edits could turn one mistake into another by throwing the faulty part away.
_DESTRUCTIVE_CAUSES = {"extra", "extra_line", "extra_call", "variable", "number", "index"}
# A student who makes one of these faults may well make it again on the same line.
_REPEATABLE_CAUSES = {
    "degrees",
    "exp_extra",
    "floor_division",
    "index",
    "log10",
    "math_on_array",
    "matrix_product",
    "power",
    "sign",
    "times_for_power",
    "transpose",
    "trigonometry",
    "upside_down",
}


def _total_rank(edits: Sequence[Edit]) -> float:
    return sum(edit.rank for edit in edits)


def _is_on(edit: Edit, lines: Sequence[int]) -> bool:
    """Return whether the edit is on one of these lines. No lines means any line."""
    return not lines or edit.lines[0] in lines


class Search:
    """The search for edits that repair one program.

    Each public method is one strategy, and returns findings, or an empty list if it has none. It
    may spend its `share` of the work that is left, and raises `BudgetExhausted` if all of that
    work runs out. Later strategies reuse `failed`, the outcomes of the edits that failed alone.
    `notebook` holds the global variables that an edit may use in place of others. With
    `lines_only`, the findings name lines and give no reasons.
    """

    def __init__(
        self, runner: TrialRunner, notebook: Mapping[str, object], lines_only: bool = False
    ) -> None:
        self._lines_only = lines_only
        self.runner, self.program, self.trial = runner, runner.program, runner.trials[0]
        self.unedited = runner.first_outcome
        call = self.unedited.call
        self._crashed = call.error is not None
        if call.stopped:  # only an edit that makes the call far shorter is of interest
            self._max_work = MAX_CALL_WORK // 10
        elif self._crashed:  # the work of a whole call is not known
            self._max_work = MAX_CALL_WORK // 2
        else:
            self._max_work = _SLOWDOWN_ALLOWED * call.work + _EXTRA_WORK_ALLOWED
        edits = self._list_edits({**notebook, **call.variables})
        self.edits = self._likeliest_first(edits, call.variables)
        self.quantity_edits = self._quantity_edits(call.variables)
        self.failed: dict[Edit, Outcome] = {}
        self._passed: dict[Edit, Outcome] = {}  # edits that passed, alone or with another

    def single_edit(
        self, max_rank: float, share: float, lines: Sequence[int] = ()
    ) -> list[Finding]:
        """Find one edit, of at most this rank and on these `lines` if given, that repairs it."""
        edits = (edit for edit in self.edits if edit.rank <= max_rank and _is_on(edit, lines))
        repairs = self._single_repairs(edits, self._reserve(share))
        findings = self._findings(repairs[:1], alternatives=repairs[1:])
        for other in repairs[1:]:
            place = self.program.describe_line(other.function, other.lines[0])
            text = f"Or look at {place}: a change there would also mend it."
            findings.append(Finding(findings[0].cause, text))
        return findings

    def wrong_quantity(self, share: float) -> list[Finding]:
        """Find a variable whose right value repairs the function, and then search its lines."""
        reserve = self._reserve(share)
        for edit in self.quantity_edits:
            if self.runner.budget.left > reserve and self._repairs([edit]):
                return (
                    self.single_edit(COMMON_RANK, _SUSPECT_LINES_SHARE, edit.lines)
                    or self.repeated_edit(edit.lines)
                    or self._findings([edit])
                )
        return []

    def repeated_edit(self, lines: Sequence[int] = ()) -> list[Finding]:
        """Find one fault that is made at several places on a line, one of `lines` if given."""
        alike = defaultdict(list)
        for edit in self.edits:
            repeatable = edit.rank <= _REPEATABLE_RANK and edit.cause in _REPEATABLE_CAUSES
            if repeatable and _is_on(edit, lines):
                rule = getattr(edit.change, "args", ())[:1]  # a `partial` has its rule first
                alike[edit.function, edit.lines, edit.cause, edit.rank, rule].append(edit)
        groups = [group for group in alike.values() if 2 < len(group) <= _MAX_REPEATS]
        pairs = [
            pair for group in alike.values() for pair in combinations(group[: _MAX_REPEATS + 1], 2)
        ]
        return self._first_repair([*groups, *pairs], _REPEATED_EDIT_SHARE)

    def predicted_pair(self) -> list[Finding]:
        """Find two faults in separate terms or factors, from the effect of each edit alone."""
        predicted = sorted(self._predict_pairs(), key=_total_rank)[:_MAX_PREDICTED_PAIRS]
        findings = self._first_repair(predicted, _PREDICTED_PAIR_SHARE)
        if not findings:
            return []
        # A likelier pair may also work, though its effects do not simply add or multiply.
        pairs = self._pairs_of_failed_edits()[:_MAX_LIKELIER_PAIRS]
        likelier = [pair for pair in pairs if _total_rank(pair) < _total_rank(predicted[0])]
        return self._first_repair(likelier, _LIKELIER_PAIR_SHARE) or findings

    def edit_and_known_mistake(self) -> list[Finding]:
        """Find one edit after which the function gives the result of a known mistake."""
        for edit, outcome in self.failed.items():
            if edit.rank > LIKELY_RANK or edit.cause in _DESTRUCTIVE_CAUSES:
                continue
            for mistake in self.runner.reference.mistakes:
                result = self.trial.result_of(mistake)
                if (
                    result
                    and result.matches(outcome.found)
                    and np.isfinite(result.values).all()
                    and not result.matches(self.unedited.found)
                    and not self._may_create_mistake(edit, result)
                    and self._repairs([edit], mistake)
                    and not self._wipes_out_term(edit, mistake)
                ):
                    return [*self._findings([edit], mistake), mistake.finding]
        return []

    def pair_from_progress(self, share: float) -> list[Finding]:
        """Find a second edit to add to one that brings the function nearer to being right."""
        common = [edit for edit in self.edits if edit.rank <= COMMON_RANK]
        queue = []
        for k, first in enumerate(self._edits_that_progress()[:_MAX_FIRST_EDITS]):
            variables = self.failed[first].call.variables
            seconds = [e for e in self._likeliest_first(common, variables) if e is not first]
            position = _QUANTITY_EDITS_POSITION
            seconds[position:position] = self._quantity_edits(variables)
            for place, second in enumerate(seconds):
                # Each first edit gets half as many tries as the one before it.
                priority = (place + _FIRST_EDIT_HEAD_START) * 2**k
                queue.append((priority, (first, second)))
        return self._first_repair((pair for _, pair in sorted(queue, key=itemgetter(0))), share)

    def two_wrong_quantities(self, share: float) -> list[Finding]:
        """Find two variables whose right values together repair the function."""
        nearest = [edit for edit in self.quantity_edits if edit.rank < _NEAREST_QUANTITIES]
        pairs = [pair for pair in combinations(nearest, 2) if pair[0].slot != pair[1].slot]
        return self._first_repair(sorted(pairs, key=_total_rank), share)

    def likely_pair(self, share: float) -> list[Finding]:
        """Find a repair among all the pairs of the likeliest edits."""
        return self._first_repair(self._pairs_of_failed_edits(), share)

    def partial_repair(self) -> list[Finding]:
        """Find an edit, among those already tried, that repairs some outputs or some cases."""
        trial, expected = self.trial, self.trial.expected
        right_before = trial.right_outputs(self.unedited.found)
        right_after = {edit: trial.right_outputs(seen.found) for edit, seen in self.failed.items()}
        # One loose match could be luck, and so could a match to a whole number.
        is_tight = expected.tolerance < _CONVINCING_TOLERANCE * np.abs(expected.values)
        hard_to_match = is_tight & (expected.values % 1 > 0)
        for edit, right in right_after.items():
            if not right > right_before or edit.rank > LIKELY_RANK:
                continue
            repaired = np.isin(trial.output_of, list(right - right_before))
            convincing = repaired.sum() >= _CONVINCING_COUNT or np.any(repaired & hard_to_match)
            if not convincing or self._made_wrong(self.failed[edit]):
                continue
            ambiguous = any(right_after.get(other) == right for other in self._other_causes(edit))
            # An edit that is right in one case and wrong in the next may be no repair at all.
            passes_this_case = len(right) == len(trial.comparison.outputs)
            inconsistent = passes_this_case and edit.rank >= _UNMISTAKABLE_RANK
            if ambiguous or inconsistent or not self._may_give_reason(edit):
                caveat = Finding(wording.LINE_ONLY, "There may be another fault.")
                return [wording.line_only(self.program, edit), caveat]
            caveat = Finding(edit.cause, "That is not the only fault.")
            return [wording.line_and_cause(self.program, edit, edit.advice), caveat]
        return []

    # Listing and ordering the edits

    def _list_edits(self, values: Mapping[str, object]) -> list[Edit]:
        """Return every edit of every function. `values` are the main function's variables."""
        parameters = list(inspect.signature(self.trial.comparison.model).parameters)
        edits = []
        for function in self.program.editable:
            scope = Scope(function, values if function is self.program.main else {}, parameters)
            penalty = self._helper_penalty(function)
            for edit in (*expression_edits(function, scope), *statement_edits(function)):
                if edit.lines[0]:  # line 0 is code that the diagnosis added
                    edits.append(replace(edit, rank=edit.rank + penalty) if penalty else edit)
        self.runner.budget.spend(_WORK_TO_LIST_AN_EDIT * len(edits))
        return edits

    def _helper_penalty(self, function: EditableFunction) -> float:
        """Return what is added to the rank of each edit of this function."""
        main = self.program.main
        if function is main:
            return 0
        if main and function.filename == main.filename:
            return _SAME_CELL_HELPER_PENALTY
        return _OTHER_CELL_HELPER_PENALTY

    def _quantity_edits(self, variables: Mapping[str, object]) -> list[Edit]:
        """Return the edits that give one of these variables a correct intermediate value."""
        if not self.program.main:
            return []
        return list(quantity_edits(self.program, self.runner.right_values, variables))

    def _likeliest_first(self, edits: list[Edit], variables: Mapping[str, object]) -> list[Edit]:
        """Sort edits by rank, but put later those on lines whose `variables` are right."""
        main = self.program.main
        right = set(self.runner.right_values.right_variables(variables))
        right_lines = {
            node.lineno
            for node in (ast.walk(main.tree) if main else ())
            if isinstance(node, ast.Assign) and writes(node) and set(writes(node)) <= right
        }
        diverged = optimiser_diverged(self.runner)

        def adjusted_rank(edit: Edit) -> float:
            rank = edit.rank
            if edit.function is main and edit.lines[0] in right_lines:
                rank += _RIGHT_LINE_PENALTY
            if diverged and edit.cause == "sign":  # it probably minimises what it should maximise
                rank -= 1
            return rank

        return sorted(edits, key=adjusted_rank)

    def _pairs_of_failed_edits(self) -> list[tuple[Edit, Edit]]:
        """Return pairs of the first edits tried, likeliest first, without any that broke it."""
        usable = (e for e, seen in self.failed.items() if self._crashed or seen.found is not None)
        return sorted(combinations(islice(usable, _MAX_EDITS_TO_PAIR), 2), key=_total_rank)

    def _predict_pairs(self) -> list[tuple[Edit, Edit]]:
        """Return the pairs of edits whose separate effects add, or multiply, to a right result."""
        before, expected = self.unedited.found, self.trial.expected
        results = {e: seen.found for e, seen in self.failed.items() if seen.found is not None}
        if before is None or not results:
            return []
        wrong = np.flatnonzero(~expected.agreement(before) & np.isfinite(expected.values - before))
        if not len(wrong):
            return []
        sample = wrong[np.linspace(0, len(wrong) - 1, _NUMBERS_TO_PREDICT).astype(int)]
        edits = list(results)
        after = np.array([found[sample] for found in results.values()])
        before = before[sample]
        wanted, tolerance = expected.values[sample], expected.tolerance[sample]
        has_effect = np.isfinite(after).all(axis=1) & (after != before).any(axis=1)
        useful = np.flatnonzero(has_effect)[:_MAX_EDITS_TO_PREDICT]
        self.runner.budget.spend(len(useful) ** 2 // _PAIRS_PREDICTED_PER_UNIT)
        pairs: list[tuple[Edit, Edit]] = []
        for combine, effects in ((np.add, after - before), (np.multiply, after / before)):
            for count, second in enumerate(useful):
                firsts = useful[:count]
                near = np.abs(combine(after[second], effects[firsts]) - wanted) <= tolerance
                pairs += [(edits[first], edits[second]) for first in firsts[near.all(axis=1)]]
        return pairs

    def _progress(self, outcome: Outcome) -> tuple[int, ...]:
        """Score how near an outcome is to being right. Scores compare in order, as tuples do."""
        found, call = outcome.found, outcome.call
        readable = found is not None and np.all(np.isneginf(found) | (np.abs(found) < UNREADABLE))
        variables_before_crash = 0 if call.error is None else len(call.variables)
        return (
            len(self.trial.right_outputs(found)),
            len(self.runner.right_values.right_variables(call.variables)),
            bool(readable),
            call.error is None,
            variables_before_crash,
        )

    def _edits_that_progress(self) -> list[Edit]:
        """Return the failed edits that improve the outcome, best first, one for each result."""
        scores = {edit: self._progress(outcome) for edit, outcome in self.failed.items()}
        start = self._progress(self.unedited)
        better = [edit for edit, score in scores.items() if score > start]
        better.sort(key=lambda e: (e.rank > LIKELY_RANK, [-part for part in scores[e]], e.rank))
        distinct: dict[bytes | Edit, Edit] = {}
        for edit in better:
            found = self.failed[edit].found
            distinct.setdefault(edit if found is None else found.round(6).tobytes(), edit)
        return list(distinct.values())

    # Trying edits

    def _reserve(self, share: float) -> int:
        """Return the work that must be left when a step that may spend this share stops."""
        return int((1 - share) * self.runner.budget.left)

    def _run_edited(
        self, edits: Sequence[Edit], mistake: Mistake | None = None
    ) -> tuple[bool, Outcome | None]:
        """Run the edited code on the trials, until one fails.

        Returns whether all passed, and the first trial's outcome, which is None if the code does
        not compile. With a `mistake`, to pass is to give that mistake's results.
        """
        functions = {edit.function for edit in edits}
        self.runner.budget.spend(sum(_WORK_TO_COMPILE + f.size // 2 for f in functions))
        supply_quantities = any(edit.cause == "quantity" for edit in edits)
        first = None
        with self.program.edited(edits) as compiles:
            if not compiles:
                return False, None
            for trial in self.runner.trials:
                max_work = MAX_CALL_WORK if first else self._max_work
                outcome = self.runner.run_trial(
                    trial, max_work, supply_quantities=supply_quantities
                )
                first = first or outcome
                accepted = [trial.result_of(mistake)] if mistake else trial.accepted
                if not any(result and result.matches(outcome.found) for result in accepted):
                    return False, first
        if first:
            self._passed |= dict.fromkeys(edits, first)
        return True, first

    def _repairs(self, edits: Sequence[Edit], mistake: Mistake | None = None) -> bool:
        """Return whether these edits make every trial pass, or else give the `mistake`."""
        passed, _ = self._run_edited(edits, mistake)
        return passed

    def _single_repairs(self, edits: Iterable[Edit], reserve: int) -> list[Edit]:
        """Return the first edit that repairs it, and one about as likely on another line if any."""
        # After a crash, the traceback already gives a line, so no second one is looked for.
        max_repairs = 1 if self._crashed else 2
        repairs: list[Edit] = []
        for edit in edits:
            if edit in self.failed:
                continue
            if self.runner.budget.left < reserve or len(repairs) == max_repairs:
                break
            if repairs and (
                edit.lines == repairs[0].lines or edit.rank > repairs[0].rank + _OTHER_LINE_MARGIN
            ):
                continue
            passed, outcome = self._run_edited([edit])
            if passed:
                repairs.append(edit)
                reserve = max(reserve, self.runner.budget.left // 2)
            elif outcome:
                self.failed[edit] = outcome
        return repairs

    def _first_repair(self, choices: Iterable[Sequence[Edit]], share: float) -> list[Finding]:
        """Try each set of edits in turn, and return the findings for the first that repairs it."""
        reserve = self._reserve(share)
        for edits in choices:
            if self.runner.budget.left < reserve:
                break
            lines = {line for edit in edits for line in edit.lines}
            if len(lines) <= wording.MAX_LINES_NAMED and self._repairs(edits):
                return self._findings(edits)
        return []

    # Deciding how much a repair proves

    def _made_wrong(self, outcome: Outcome) -> set[str]:
        """Return the variables that were right before an edit, and are wrong in its outcome."""
        right_variables, after = self.runner.right_values.right_variables, outcome.call.variables
        wrong_after = set(after) - set(right_variables(after))
        return wrong_after.intersection(right_variables(self.unedited.call.variables))

    def _may_create_mistake(self, edit: Edit, result: Expected) -> bool:
        """Return whether the edit may have created the mistake with this result, not revealed it.

        It may have if it spoils something that was right, or if many kinds of edit do the same.
        """
        expected, before = self.trial.expected, self.unedited.found
        if before is not None:
            spoiled = expected.agreement(before) & ~expected.agreement(result.values)
            if np.any(spoiled & expected.is_tight):
                return True
        causes = {e.cause for e, outcome in self.failed.items() if result.matches(outcome.found)}
        return len(causes) > _MAX_CAUSES_MATCHING or bool(self._made_wrong(self.failed[edit]))

    def _wipes_out_term(self, edit: Edit, mistake: Mistake) -> bool:
        """Return whether the edit gives the mistake's results whatever its expression's value.

        A mistake that leaves out a term is matched by any edit that makes that term vanish.
        """
        if not isinstance(edit.slot.get(), ast.expr):
            return False

        def enlarged(old: ast.expr) -> ast.expr:
            return build("A * 1.1", {"A": cast(ast.expr, edit.change(old))})

        return self._repairs([replace(edit, change=enlarged)], mistake)

    def _may_give_reason(self, edit: Edit) -> bool:
        """Return whether reasons are wanted, and this edit's is true of the student's code."""
        return not self._lines_only and reason_fits(edit, self.unedited.call)

    def _other_causes(self, edit: Edit) -> list[Edit]:
        """Return the edits of the same line that are about as likely, but name another cause."""
        if edit.rank < _UNMISTAKABLE_RANK or edit.cause == "quantity":
            return []
        return [
            other
            for other in self.edits
            if (other.function, other.lines) == (edit.function, edit.lines)
            and other.cause != edit.cause
            and not {other.cause, edit.cause} <= _COUNTING_CAUSES
            and other.rank <= edit.rank + _OTHER_CAUSE_MARGIN
            and self._may_give_reason(other)
        ]

    def _is_ambiguous(self, edit: Edit, rest: Sequence[Edit], mistake: Mistake | None) -> bool:
        """Return whether an edit with another cause works in its place, beside the `rest`."""
        others = [other for other in self._other_causes(edit) if other not in rest]
        if not rest and not mistake:
            others = [other for other in others if other not in self.failed]
        main_budget, self.runner.budget = self.runner.budget, WorkBudget(_AMBIGUITY_WORK)
        try:
            return any(self._repairs([other, *rest], mistake) for other in others)
        except BudgetExhausted:
            return False
        finally:
            self.runner.budget = main_budget

    def _findings(
        self,
        edits: Sequence[Edit],
        mistake: Mistake | None = None,
        alternatives: Sequence[Edit] = (),
    ) -> list[Finding]:
        """Describe a repair: each edit's line, and its cause only if no other fits as well.

        `mistake` is a known mistake that remains after the edits. `alternatives` are other
        repairs, whose lines the message will also name.
        """
        findings = []
        named_lines = {line for edit in (*edits, *alternatives) for line in edit.lines}
        alike = len(edits) > 1 and len({(edit.lines, edit.cause) for edit in edits}) == 1
        repeated = alike and edits[0].cause in _REPEATABLE_CAUSES
        for edit in sorted(edits, key=lambda edit: edit.lines):
            rest = [other for other in edits if other is not edit]
            # Two edits can rewrite a line between them, so that neither describes its fault.
            shares_line = any(other.lines == edit.lines for other in rest)
            unsure = (
                not self._may_give_reason(edit)
                or any(other.cause != edit.cause for other in alternatives)
                or (not repeated and (shares_line or self._is_ambiguous(edit, rest, mistake)))
            )
            made_wrong = self._made_wrong(self._passed.get(edit, self.unedited))
            if both := wording.line_or_its_use(self.program, edit, made_wrong, named_lines, unsure):
                finding, line = both
                named_lines.add(line)
            elif unsure and (repeated or not rest) and not mistake:
                finding = wording.line_that_mends(self.program, edit)
            # Beside another edit, which quantity the student meant is too uncertain to name.
            elif unsure or (edit.cause == "quantity" and rest):
                finding = wording.line_only(self.program, edit)
            else:
                finding = wording.line_and_cause(self.program, edit, edit.advice)
            findings.append(finding)
        return list(dict.fromkeys(findings))
