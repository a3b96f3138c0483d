"""The one fold: from the records of a thread to what they say, whatever their order of arrival.

Two laptops may continue one record, so a thread is a tree. Answers follow one branch of it. Notes
and corrections count wherever in the tree they stand. No clock takes part.
"""

import math
from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple, Self

from fieldkit.diagnosis.steps import INSPECTION, JOB, Answer, Step, StepRules
from fieldkit.logbook.kinds import (
    Content,
    Correction,
    ImportedRow,
    JobStart,
    Note,
    ServiceDone,
    SetAside,
    StepAnswer,
    Undo,
    UnitRecord,
    Wait,
    WalkStart,
    WorkStart,
    parse,
)
from fieldkit.logbook.record import Record

_STEP_KINDS = (StepAnswer.KIND, ServiceDone.KIND, Undo.KIND)
WALK = StepRules(
    {"check": ("pass", "fail", "skip", "stop"), "end": ()}, ("complete", "incomplete", "faulty")
)
Stepped = WorkStart | WalkStart


class AnsweredStep(NamedTuple):
    step: Step
    answer: StepAnswer
    id: str = ""
    """That of the answer's record."""
    at: str | None = None

    @property
    def as_answer(self) -> Answer:
        value = None
        if reading := self.answer.reading:
            value = math.inf if reading.value is None else reading.value
        given = self.step, self.answer.result, self.answer.outcome, value
        return Answer(*given, chosen=self.answer.chosen, repair=self.answer.repair)

    @property
    def renewed(self) -> str | None:
        return self.step.id if self.answer.result == "done" else self.answer.found


class Conflict(NamedTuple):
    """Corrections that give one field different values, and did not know of each other."""

    field: str
    """`hours`, `failed` or `void`."""
    values: Sequence[Any]
    """The one that counts comes first."""


@dataclass
class Logged:
    """A record as it stands after its corrections."""

    id: str
    root: Record
    start: Content
    tip: Record
    """The record that the next one continues."""
    corrections: dict[str, Correction] = field(default_factory=dict)
    """By field, the correction that holds."""
    conflicts: list[Conflict] = field(default_factory=list)
    elsewhere: list[str] = field(default_factory=list)
    """The corrections that do not lie on the way from the root to the tip."""

    def __post_init__(self) -> None:
        self.catalog, self.unit = self.root.catalog or "", self.root.unit or ""

    @property
    def kind(self) -> str:
        return self.root.kind

    @property
    def void(self) -> bool:
        return "void" in self.corrections and bool(self.corrections["void"].void)

    @property
    def import_undone(self) -> bool:
        """Whether it is void because its whole import was taken back."""
        return self.void and bool(self.corrections["void"].undone)

    @property
    def hours(self) -> float:
        assert isinstance(self.start, UnitRecord)
        hours = self.corrections["hours"].changes.hours if "hours" in self.corrections else None
        return self.start.hours if hours is None else hours

    @property
    def named_failed(self) -> Sequence[str]:
        """The subsystems that it names as failed, even if it is void."""
        if "failed" in self.corrections and isinstance(self.start, JobStart | ImportedRow):
            return [*dict.fromkeys(self.corrections["failed"].changes.failed or ())]
        return self._first_failed()

    def _first_failed(self) -> Sequence[str]:
        row = self.start
        if isinstance(row, ImportedRow) and row.subsystem and not row.renewed:
            return [row.subsystem]
        return []

    @property
    def failed(self) -> list[str]:
        return [] if self.void else [*self.named_failed]

    def follow_up(self, content: Content) -> Record:
        """The record that adds a correction, or other content, to this thread."""
        seen = (
            {"seen": self.elsewhere} if isinstance(content, Correction) and self.elsewhere else {}
        )
        return content.after(self.tip, **seen, **self._marks(content))

    def _marks(self, content: Content) -> dict[str, bool]:
        return {}


@dataclass(kw_only=True)
class StepLog(Logged):
    """Work that goes by steps. If two laptops each finished it, each branch is one of these."""

    start: Stepped
    step: Step
    """The step that now waits for an answer, or the end."""
    answers: list[AnsweredStep]
    undone: list[AnsweredStep]
    last_move: str
    """The id of its last answer or undo, or of its start."""
    shared: int = 0
    """How many of its first answers another branch also has, and counts."""
    siblings: list[str] = field(default_factory=list)
    """The ids of the other branches."""
    notes: list[str] = field(default_factory=list)
    waited: bool = False
    """It was put aside at this step, for want of a spare."""

    @property
    def outcome(self) -> str | None:
        return self.step.outcome

    @property
    def is_open(self) -> bool:
        return self.outcome is None and not self.void

    @property
    def renewed(self) -> list[str]:
        """The subsystems that were replaced, mended or serviced, in order."""
        return [each.renewed for each in self.answers if each.renewed]

    @property
    def waits_for(self) -> str | None:
        """The subsystem whose spare the job is waiting for."""
        return (
            self.step.id if self.waited and self.is_open and self.step.kind == "replace" else None
        )

    @property
    def technicians(self) -> list[str]:
        """Each one who took the work over, in order. A name may come again."""
        names = [self.start.technician, *(each.answer.technician for each in self.answers)]
        return [*filter(None, names)]

    def _first_failed(self) -> Sequence[str]:
        # An inspection's failed parameter may be the effect of a fault elsewhere.
        return [*dict.fromkeys(self.step.failed)] if isinstance(self.start, JobStart) else []

    def _marks(self, content: Content) -> dict[str, bool]:
        """Release 0.1 chooses among branches by `final`."""
        step = content.next if isinstance(content, StepAnswer) else self.step
        return {"final": step.kind == "end" and not isinstance(content, Undo)}


@dataclass(kw_only=True)
class WorkLog(StepLog):
    """A job or an inspection."""

    start: WorkStart

    @property
    def hours_known(self) -> bool:
        return not self.start.no_hours or "hours" in self.corrections


class Thread(NamedTuple):
    branches: Sequence[Logged]
    """The main one comes first, and has the root's id. There is none if the root is set aside."""
    set_aside: Sequence[SetAside]


@dataclass(eq=False)
class _Move:
    """The start of the work, an answer or an undo, with where the work stands after it."""

    id: str
    step: Step | None
    before: "_Move | None" = None
    length: int = 0
    answered: AnsweredStep | None = None
    last_answer: "_Move | None" = None
    """The latest move whose answer stands."""
    is_leaf: bool = True

    def line(self) -> Iterator["_Move"]:
        """This move and all before it, the latest first."""
        move: _Move | None = self
        while move:
            yield move
            move = move.before

    def then(self, record: Record, content: StepAnswer | Undo) -> Self:
        assert self.step
        self.is_leaf = False
        move = type(self)(record.id, self.step, self, self.length + 1)
        if isinstance(content, StepAnswer):
            move.answered = AnsweredStep(content.step or self.step, content, record.id, record.at)
            move.step, move.last_answer = content.next, move
        elif (taken := self.last_answer) and taken.answered and taken.before:
            move.step, move.last_answer = taken.answered.step, taken.before.last_answer
        return move


class _Node(NamedTuple):
    """A record in the tree."""

    record: Record
    content: Content | None
    depth: int
    move: _Move
    """The last move on the way to it."""
    cut_off: bool
    """An answer on the way to it was set aside, so that no later answer can be placed."""
    last_correction: str | None
    """The nearest correction above it."""


def _wrong_step(start: Stepped, due: Step | None, content: StepAnswer | Stepped) -> str:
    """The key that does not fit this kind of work or the step that was due, if there is one."""
    rules = {JobStart.KIND: JOB, WalkStart.KIND: WALK}.get(start.KIND, INSPECTION)
    if not rules.allows(content.next):
        return "next"
    if isinstance(content, StepAnswer) and due:
        if content.step and not (due.kind == content.step.kind == "check"):
            return "step"
        if content.result not in rules.results[due.kind]:
            return "result"
        return _wrong_judgement(content)
    return ""


def _wrong_judgement(answer: StepAnswer) -> str:
    """The key that a technician's own choice or finding lacks, or that another answer has."""
    chosen = answer.chosen.kind if answer.chosen else None
    if chosen not in (("check", "replace") if answer.result == "choose" else (None,)):
        return "chosen"
    findings = sum(each is not None for each in (answer.found, answer.cause))
    return "" if findings == (answer.result == "found") else "found"


def _walk(
    root: Record, start: Content, others: Iterable[Record], set_aside: list[SetAside]
) -> list[_Node]:
    """Every record that can be reached from the root, each after its parent."""
    children = defaultdict(list)
    for record in sorted(others, key=lambda record: record.id):
        children[record.parent].append(record)
    first = _Move(root.id, start.next if isinstance(start, Stepped) else None)
    nodes = [_Node(root, start, 0, first, False, None)]
    for parent in nodes:
        above = parent.record.id if isinstance(parent.content, Correction) else None
        for record in children.pop(parent.record.id, ()):
            content, move, cut_off = parse(record), parent.move, parent.cut_off
            if isinstance(content, StepAnswer | Undo) and not cut_off:
                if not isinstance(start, Stepped):
                    content = SetAside(record.id, record.kind, "root")
                elif isinstance(content, StepAnswer) and (
                    key := _wrong_step(start, move.step, content)
                ):
                    content = SetAside(record.id, record.kind, key)
                else:
                    move = move.then(record, content)
            if isinstance(content, SetAside):
                set_aside.append(content)
                cut_off |= record.kind in _STEP_KINDS
            sound = None if isinstance(content, SetAside) else content
            last_correction = above or parent.last_correction
            nodes.append(_Node(record, sound, parent.depth + 1, move, cut_off, last_correction))
    set_aside += (SetAside(orphan.id, orphan.kind, "parent") for orphan in children.get(None, ()))
    return nodes


def _shown_lines(nodes: Sequence[_Node], in_hand: str) -> list[list[_Move]]:
    """The branches to show, each from the start: the best one, and any other with work of its own.

    That is one that was finished, or in which a part was renewed.
    """

    def rank(move: _Move) -> tuple[bool, int, str]:
        return bool(move.step and move.step.outcome), move.length, move.id

    lines: list[list[_Move]] = []
    shown: set[_Move] = set()
    for leaf in sorted({node.move for node in nodes if node.move.is_leaf}, key=rank, reverse=True):
        standing = (move for move in _standing(leaf) if move not in shown)
        if not lines or rank(leaf)[0] or leaf.id == in_hand or any(map(_is_renewal, standing)):
            lines.append([*leaf.line()][::-1])
            shown.update(lines[-1])
    return lines


def _is_renewal(move: _Move) -> bool:
    return bool(move.answered and move.answered.answer.result in ("done", "found"))


def _standing(leaf: _Move) -> Iterator[_Move]:
    """The moves whose answers were not taken back, the latest first."""
    move = leaf.last_answer
    while move and move.before:
        yield move
        move = move.before.last_answer


def _field_values(correction: Correction) -> dict[str, Any]:
    values = {"void": correction.void, **vars(correction.changes)}
    return {name: value for name, value in values.items() if value is not None}


def _correct(logged: Logged, own: Sequence[_Node], by_id: Mapping[str, _Node]) -> None:
    """Settle each field by the corrections that no later one has overruled."""
    corrections = {n.record.id: n.content for n in own if isinstance(n.content, Correction)}
    if not corrections:
        return

    def earlier(name: str) -> list[str]:
        node = by_id[name]
        seen = node.content.seen if isinstance(node.content, Correction) else ()
        return [each for each in (node.last_correction, *seen) if each and each in by_id]

    def overruled_by(names: Iterable[str]) -> set[str]:
        found: set[str] = set()
        waiting = [each for name in names for each in earlier(name)]
        while waiting:
            if (name := waiting.pop()) not in found:
                found.add(name)
                waiting += earlier(name)
        return found

    for key in ("hours", "failed", "void"):
        values = {n: v[key] for n, c in corrections.items() if key in (v := _field_values(c))}
        latest = sorted(values.keys() - overruled_by(values), key=lambda n: (by_id[n].depth, n))
        if latest:
            logged.corrections[key] = corrections[latest[-1]]
            distinct = {_comparable(values[name]): values[name] for name in reversed(latest)}
            by_import = all(corrections[name].undone is not None for name in latest)
            if len(distinct) > 1 and not by_import:
                logged.conflicts.append(Conflict(key, [*distinct.values()]))
    on_the_way = [logged.tip.id]
    while above := by_id[on_the_way[-1]].last_correction:
        on_the_way.append(above)
    logged.elsewhere = sorted(corrections.keys() - on_the_way)


def _comparable(value: Any) -> Any:
    return frozenset(value) if isinstance(value, tuple) else value


def _work_log(
    root: Record, start: Stepped, tip: Record, line: Sequence[_Move], earlier: set[_Move]
) -> StepLog:
    leaf = line[-1]
    assert leaf.step
    standing = [*_standing(leaf)][::-1]
    undos = (move.before for move in line if move.before and not move.answered)
    undone = (before.last_answer.answered for before in undos if before.last_answer)
    kind: type[StepLog] = WorkLog if isinstance(start, WorkStart) else StepLog
    return kind(
        next(move.id for move in line if move not in earlier),
        root,
        start=start,
        tip=tip,
        step=leaf.step,
        answers=[move.answered for move in standing if move.answered],
        undone=[*filter(None, undone)],
        last_move=leaf.id,
        shared=sum(move in earlier for move in standing),
    )


def _branches(root: Record, start: Content, nodes: Sequence[_Node], in_hand: str) -> list[Logged]:
    lines, by_id = _shown_lines(nodes, in_hand), {node.record.id: node for node in nodes}
    shown = {move for line in lines for move in line}
    # A note or a correction belongs to the branches that it was made on. If it was made on one
    # that is not shown, it belongs to those that share the most with that one.
    remarks = [
        (node, next(move for move in node.move.line() if move in shown))
        for node in nodes
        if isinstance(node.content, Note | Correction)
    ]
    branches: list[Logged] = []
    earlier: set[_Move] = set()
    for line in lines:
        moves, tip = set(line), _tip(nodes, line[-1])
        own = [node for node, move in remarks if move in moves]
        if isinstance(start, Stepped):
            branches.append(log := _work_log(root, start, tip, line, earlier))
            log.notes = [node.content.text for node in own if isinstance(node.content, Note)]
            log.waited = any(isinstance(n.content, Wait) and n.move is line[-1] for n in nodes)
        else:
            branches.append(Logged(root.id, root, start, tip))
        _correct(branches[-1], own, by_id)
        earlier |= moves
    return branches


def _tip(nodes: Sequence[_Node], move: _Move) -> Record:
    """The deepest readable record after a move, and before the next."""
    ends = (node for node in nodes if node.move is move and node.content and not node.cut_off)
    return max(ends, key=lambda node: (node.depth, node.record.id)).record


def fold(root: Record, others: Iterable[Record], in_hand: str = "") -> Thread:
    """What a root and the records that continue it say. Every holder of them gets the same.

    `in_hand` is the last move of a branch that is being worked on. That branch is always shown.
    """
    start = parse(root)
    if isinstance(start, Stepped) and (key := _wrong_step(start, None, start)):
        start = SetAside(root.id, root.kind, key)
    if isinstance(start, SetAside):
        return Thread((), [start])
    set_aside: list[SetAside] = []
    branches = _branches(root, start, _walk(root, start, others, set_aside), in_hand)
    for branch in branches:
        if isinstance(branch, StepLog):
            branch.siblings = [other.id for other in branches if other is not branch]
    return Thread(branches, set_aside)
