"""A plan as numbered steps in words. The card, DOT and S1000D all print these.

A card cannot know which steps came before, so each step lists all that makes it safe on any path.
"""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from enum import Enum
from functools import lru_cache
from typing import Literal, NamedTuple

from fieldkit.catalog import Catalog, Check
from fieldkit.catalog.setups import SetupState
from fieldkit.diagnosis.plan import Node, Plan
from fieldkit.diagnosis.shares import detected_subsystems
from fieldkit.i18n import _
from fieldkit.present import numbers
from fieldkit.present.instructions import (
    Instructions,
    check_instructions,
    how_to_verify,
    next_by_outcome,
    outcome_words,
    replace_instructions,
    restore_details,
    setup_instructions,
    verify_instructions,
)


class Conclusion(Enum):
    REPAIRED = "repaired"
    HEALTHY = "no-fault-found"
    ESCALATE = "escalate"
    MISFIT = "misfit"
    OTHER_CAUSE = "other-cause"
    """The steps of a symptom are used up, and the whole plan is next."""

    @property
    def title(self) -> str:
        return {
            Conclusion.REPAIRED: _("Repaired"),
            Conclusion.HEALTHY: _("No fault found"),
            Conclusion.ESCALATE: _("Escalate"),
            Conclusion.MISFIT: _("Does not fit"),
            Conclusion.OTHER_CAUSE: _("Go to {number}", number=1),
        }[self]

    @property
    def sentence(self) -> str:
        return {
            Conclusion.REPAIRED: _("The unit is repaired."),
            Conclusion.HEALTHY: _("No fault was found, and the whole unit passes its test."),
            Conclusion.ESCALATE: _("This procedure has not found the fault. Escalate."),
            Conclusion.MISFIT: _(
                "The results do not fit this card. Do not go on. Repeat the check, and if the "
                "result is the same, escalate."
            ),
            Conclusion.OTHER_CAUSE: _(
                "The usual causes of this symptom are ruled out. Go on with the procedure for "
                "an unknown symptom."
            ),
        }[self]


class Branch(NamedTuple):
    result: str
    """In the technician's words."""
    target: int | Conclusion
    """The number of the next step, which is always a later one, or how the work ends."""


Kind = Literal["check", "replace", "adjust", "verify"]
"""A replacement includes the test of the whole unit. After `adjust`, later steps make that test."""


@dataclass(frozen=True)
class NumberedStep:
    number: int
    kind: Kind
    id: str
    """Of its check or subsystem."""
    name: str
    action: str
    instructions: Instructions
    preparations: int
    """How many of the instructions' details do or undo set-ups. They come before the work."""
    branches: tuple[Branch, ...]
    """The good result first."""

    @property
    def yes_or_no(self) -> bool:
        return [branch.result for branch in self.branches] == [_("PASS"), _("FAIL")]

    @property
    def question(self) -> str:
        """The question that its branches answer."""
        limits = self.instructions.limits
        if len(self.branches) == 1:
            return _("Is this step done?")
        if self.kind != "check":
            return _("Does the whole unit pass?")
        if limits and self.yes_or_no:
            return _("Is the reading within its limits: {limits}?", limits=limits)
        if limits:
            return _("How does the reading compare with its limits: {limits}?", limits=limits)
        return _("Does the check pass?") if self.yes_or_no else _("What is the result?")

    def actions(self, catalog: Catalog) -> list[str]:
        """Its instructions in the order of the work, for a reader who sees no other step."""
        lines = [f"{label}: {text}" for label, text in self.instructions.details]
        lines.insert(self.preparations, self.instructions.title)
        return [*lines, how_to_verify(catalog)] if self.kind == "replace" else lines


@dataclass(frozen=True)
class Procedure:
    symptom: str | None
    """None for the whole plan."""
    title: str
    minutes: float
    steps: list[NumberedStep]

    @property
    def mean_time(self) -> str:
        return _("{minutes} min", minutes=numbers.minutes(self.minutes))


class _Task(NamedTuple):
    """A step before it is put into words."""

    kind: Kind
    id: str
    branches: tuple[Branch, ...]


class _Results(NamedTuple):
    """The latest results of the checks before a node."""

    passed: frozenset[str] = frozenset()
    """On every way to it."""
    failed: tuple[str, ...] = ()
    """On some way to it, the latest last."""

    def after(self, check: str, *, passed: bool) -> "_Results":
        others = tuple(name for name in self.failed if name != check)
        if passed:
            return _Results(self.passed | {check}, others)
        return _Results(self.passed - {check}, (*others, check))

    def either(self, other: "_Results") -> "_Results":
        return _Results(self.passed & other.passed, (*dict.fromkeys(self.failed + other.failed),))


def _order(nodes: Sequence[Node]) -> list[int]:
    """Each node after all that lead to it, and a failed check's branch before the passed one's."""
    finished, seen, stack = [], {0}, [(0, nodes[0].successors)]
    while stack:
        waiting = stack[-1][1]
        if not waiting:
            finished.append(stack.pop()[0])
        elif (following := waiting.pop()) not in seen:
            seen.add(following)
            stack.append((following, nodes[following].successors))
    return finished[::-1]


def _results_before(
    nodes: Sequence[Node], order: Sequence[int], watched: set[str]
) -> dict[int, _Results]:
    before = {0: _Results()}
    for at in order:
        node = nodes[at]
        failing = [node.on_fail, *(to for _outcome, to in node.on_outcomes)]
        for to, passed in [(node.on_pass, True), *((to, False) for to in failing)]:
            if to is not None:
                after = before[at]
                if node.kind == "check" and node.id in watched:
                    after = after.after(str(node.id), passed=passed)
                before[to] = before[to].either(after) if to in before else after
    return before


def _pass_or_fail(passed: int | Conclusion, failed: int | Conclusion) -> tuple[Branch, ...]:
    return Branch(_("PASS"), passed), Branch(_("FAIL"), failed)


@lru_cache(maxsize=1)
def _seen_by_checks(catalog: Catalog) -> dict[str, int]:
    """Kept from one symptom's plan to the next."""
    return dict(zip(catalog.check, detected_subsystems(catalog), strict=True))


class _Outline:
    """Turns a plan's nodes into numbered tasks. Only a setting makes more than one."""

    def __init__(self, catalog: Catalog, plan: Plan, first: int, used_up: Conclusion) -> None:
        self._catalog, self._used_up = catalog, used_up
        # A unit that has just failed its test is not healthy, whatever the plan has left.
        ends = {at for at, node in enumerate(plan.nodes) if node.kind == "end"}
        self._nodes = nodes = [
            replace(node, on_fail=None) if node.kind == "replace" and node.on_fail in ends else node
            for node in plan.nodes
        ]
        order = _order(nodes)
        self._sees = _seen_by_checks(catalog)
        self._required = {name for check in catalog.checks for name in check.requires}
        settings = catalog.links.mask(part.id for part in catalog.subsystems if part.setting)
        accusers = {name for name, seen in self._sees.items() if seen & settings}
        self._results = _results_before(nodes, order, self._required | accusers)
        self._again = {at: self._measured_again(at) for at in order}
        self._numbers = {}
        for at, again in self._again.items():
            self._numbers[at] = first
            first += len(again) + 2 if again else 1

    def _measured_again(self, at: int) -> list[Check]:
        """For a setting: the check that accused it, after those that its limits are relative to."""
        catalog, node, results = self._catalog, self._nodes[at], self._results[at]
        if node.kind != "replace" or not catalog.subsystem[str(node.id)].setting:
            return []
        for name in reversed(results.failed):
            checks = [catalog.check[name]]
            while reference := checks[0].reference:
                checks.insert(0, catalog.check[reference])
            allowed = all(results.passed.issuperset(check.requires) for check in checks)
            if allowed and self._sees[name] & catalog.links.mask([str(node.id)]):
                return checks
        return []

    def _target(self, at: int | None, otherwise: Conclusion) -> int | Conclusion:
        return otherwise if at is None else self._numbers[at]

    def _check_branches(self, node: Node) -> tuple[Branch, ...]:
        check = self._catalog.check[str(node.id)]
        if check.outcomes or node.on_outcomes:
            return tuple(
                Branch(outcome_words(check, outcome), self._target(to, Conclusion.MISFIT))
                for outcome, to in next_by_outcome(check, node).items()
            )
        return _pass_or_fail(
            *(self._target(t, Conclusion.MISFIT) for t in (node.on_pass, node.on_fail))
        )

    def _adjustment(self, at: int) -> Iterator[_Task]:
        node, number = self._nodes[at], self._numbers[at]
        *references, accuser = self._again[at]
        yield _Task("adjust", str(node.id), (Branch(_("DONE"), number + 1),))
        for following, check in enumerate(references, number + 2):
            if check.id in self._required & self._results[at].passed:
                yield _Task("check", check.id, _pass_or_fail(following, Conclusion.MISFIT))
            else:
                yield _Task("check", check.id, (Branch(_("DONE"), following),))
        passed = number + len(references) + 2
        failed = self._target(node.on_fail, Conclusion.ESCALATE)
        branches = _pass_or_fail(passed, failed)
        if accuser.outcomes:
            healthy, *others = map(accuser.outcome_title, accuser.outcomes)
            branches = Branch(healthy, passed), *(Branch(other, failed) for other in others)
        yield _Task("check", accuser.id, branches)
        yield _Task("verify", "", self._test_branches(node))

    def _test_branches(self, node: Node) -> tuple[Branch, ...]:
        passed = Conclusion.HEALTHY if node.kind == "end" else Conclusion.REPAIRED
        return _pass_or_fail(passed, self._target(node.on_fail, self._used_up))

    def tasks(self) -> Iterator[_Task]:
        for at, again in self._again.items():
            node = self._nodes[at]
            if again:
                yield from self._adjustment(at)
            elif node.kind == "check":
                yield _Task("check", str(node.id), self._check_branches(node))
            else:
                kind: Kind = "verify" if node.kind == "end" else "replace"
                yield _Task(kind, node.id or "", self._test_branches(node))


def _with_details(instructions: Instructions, *details: tuple[str, str]) -> Instructions:
    return replace(instructions, details=(*instructions.details, *details))


def _worded(number: int, task: _Task, setups: SetupState) -> tuple[NumberedStep, SetupState]:
    """A task in words, and the state that it leaves the unit in."""
    catalog, action = setups.catalog, _("Check")
    if task.kind == "verify":
        instructions = verify_instructions(catalog, setups.to_restore)
        name, preparations, after = (
            instructions.title,
            len(setups.to_restore),
            setups.after_verifying(),
        )
    elif task.kind == "check":
        check = catalog.check[task.id]
        instructions = check_instructions(catalog, check, setups)
        if check.outcomes:  # the branches name them
            instructions = replace(instructions, limits="")
        name, after = check.title, setups.after(check.setups)
        preparations = len(setup_instructions(catalog, check.setups, setups)[0])
    else:
        part = catalog.subsystem[task.id]
        action = _("Set right") if part.setting else _("Replace")
        instructions = replace_instructions(catalog, part, setups)
        name, after = part.title, setups.after(part.setups).after_a_break()
        preparations = len(setup_instructions(catalog, part.setups, setups)[0])
        if task.kind == "replace":
            if after.to_restore and not part.instructions:
                # Without a line for the work itself, putting back would seem to come before it.
                work = _("Correct the setting.") if part.setting else _("Fit the new part.")
                instructions = _with_details(instructions, (_("Do"), work))
            test = _("Then"), verify_instructions(catalog).title
            instructions = _with_details(
                instructions, *restore_details(catalog, after.to_restore), test
            )
            after = after.after_verifying()
    step = NumberedStep(
        number, task.kind, task.id, name, action, instructions, preparations, task.branches
    )
    return step, after


def numbered_steps(
    catalog: Catalog, plan: Plan, first: int = 1, used_up: Conclusion = Conclusion.ESCALATE
) -> list[NumberedStep]:
    """`used_up` is what follows a failed test of the whole unit when no suspect is left."""
    tasks = list(_Outline(catalog, plan, first, used_up).tasks())
    references = {catalog.check[task.id].reference for task in tasks if task.kind == "check"}
    steps, before = [], {first: SetupState(catalog)}
    for number, task in enumerate(tasks, first):
        step, after = _worded(number, task, before.pop(number))
        if step.kind == "check" and step.id in references:
            note = _("Then"), _("Write down the reading. A later step may need it.")
            step = replace(step, instructions=_with_details(step.instructions, note))
        for _result, target in step.branches:
            if isinstance(target, int):
                before[target] = before.get(target, after).either(after)
        steps.append(step)
    return steps


def procedures(catalog: Catalog, plan: Plan, by_symptom: Mapping[str, Plan]) -> list[Procedure]:
    """The whole plan from step 1, then each symptom's plan, numbered on."""
    title = _("Any symptom")
    found = [Procedure(None, title, plan.expected_minutes, numbered_steps(catalog, plan))]
    for name, own in by_symptom.items():
        steps = numbered_steps(catalog, own, found[-1].steps[-1].number + 1, Conclusion.OTHER_CAUSE)
        found.append(Procedure(name, catalog.symptom[name].title, own.expected_minutes, steps))
    return found


def instruments(catalog: Catalog, steps: Sequence[NumberedStep]) -> dict[str, str]:
    """The name of each instrument that the steps need, by its id."""
    checks = (catalog.check[step.id] for step in steps if step.kind == "check")
    return {name: catalog.instrument[name].title for check in checks for name in check.instruments}


def symptom_index(catalog: Catalog, found: Sequence[Procedure]) -> list[tuple[str, Procedure]]:
    """Each symptom's name and procedure. It is empty if no symptom has a plan of its own."""
    whole, own = found[0], {procedure.symptom: procedure for procedure in found[1:]}
    rows = [(symptom.title, own.get(symptom.id, whole)) for symptom in catalog.symptoms]
    return [*rows, (_("None of these, or unknown"), whole)] if own else []


def conclusions(steps: Sequence[NumberedStep]) -> list[Conclusion]:
    """The conclusions that the steps can reach."""
    targets = {branch.target for step in steps for branch in step.branches}
    return [conclusion for conclusion in Conclusion if conclusion in targets]
