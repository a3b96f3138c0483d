"""What a technician is told at a step. The screens, the line mode and the cards all say this."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass

from fieldkit.catalog import Catalog, Check, Subsystem
from fieldkit.catalog.pictures import Spot
from fieldkit.catalog.report import ReportItem
from fieldkit.catalog.setups import SetupState
from fieldkit.diagnosis.job import Job
from fieldkit.diagnosis.plan import Node
from fieldkit.i18n import N_, _, localised
from fieldkit.quantities import QUANTITIES

DIRECTIONS = {"low": N_("too low"), "high": N_("too high")}


def goes_by_outcome(check: Check, node: Node) -> bool:
    """Whether the step has more results than pass and fail."""
    return bool(node.on_outcomes) or len(check.outcomes) > 2


def next_by_outcome(check: Check, node: Node) -> dict[str, int | None]:
    """The next node for each outcome, the healthy one first. None where no suspect gives it."""
    healthy, *failing = check.results
    known = dict(node.on_outcomes)
    return {healthy: node.on_pass} | {name: known.get(name, node.on_fail) for name in failing}


def outcome_words(check: Check, outcome: str) -> str:
    if check.outcomes:
        return check.outcome_title(outcome)
    return _("within limits") if outcome == "pass" else _(DIRECTIONS[outcome])


def joined_results(results: Iterable[tuple[str, object]]) -> list[tuple[str, int]]:
    """Each step that the results lead to, with their words joined. Other targets are left out."""
    words: dict[int, list[str]] = {}
    for word, target in results:
        if isinstance(target, int):
            words.setdefault(target, []).append(word)
    return [(" / ".join(some), target) for target, some in words.items()]


Details = tuple[tuple[str, str], ...]


@dataclass(frozen=True)
class Instructions:
    title: str
    details: Details = ()
    """Labelled lines, in the order of the work."""
    limits: str = ""
    warnings: tuple[str, ...] = ()
    outcomes: tuple[tuple[str, str], ...] = ()
    """For a check with named outcomes: each one's id and title, the healthy one first."""
    picture: str | None = None
    """The name that the catalog gives the step's picture."""
    spot: Spot | None = None


def _given(*details: tuple[str, str]) -> Details:
    return tuple(detail for detail in details if detail[1])


def _joined(texts: Iterable[str], separator: str) -> str:
    return separator.join(filter(None, texts))


def _with_warning(warnings: tuple[str, ...], step: Check | Subsystem) -> tuple[str, ...]:
    return (*warnings, *filter(None, [localised(step.warning)]))


def setup_instructions(
    catalog: Catalog, needed: Sequence[str], setups: SetupState | None = None
) -> tuple[Details, tuple[str, ...]]:
    """The lines and the warnings for the set-ups that a step needs."""
    setups = setups or SetupState(catalog)
    new, recalled = setups.to_do(needed), setups.to_recall(needed)
    shown = [catalog.setup[name] for name in needed if name in new or name in recalled]
    details = tuple(
        (_("First"), _joined([setup.title, localised(setup.instructions)], ". "))
        if setup.id in new
        else (_("As before"), setup.title)
        for setup in shown
    )
    return details, tuple(filter(None, (localised(setup.warning) for setup in shown)))


def restore_details(catalog: Catalog, names: Iterable[str]) -> Details:
    """The lines for undoing set-ups."""
    return tuple((_("Put back"), localised(catalog.setup[name].restore)) for name in names)


def state_words(item: ReportItem, result: str) -> str:
    """The state of a bit or a code that gives this result."""
    present = (result == "pass") == item.set_passes
    if item.code:
        return (_("code {code}") if present else _("no code {code}")).format(code=item.code)
    return (_("bit {bit} set") if present else _("bit {bit} clear")).format(bit=item.bit)


def _limits(catalog: Catalog, check: Check) -> str:
    if check.outcomes:
        return check.outcome_title(check.outcomes[0])
    if check.measure is None:
        return state_words(check.report, "pass") if check.report else ""
    limits = check.measure.limits
    if check.reference:
        words = {"limits": limits, "name": catalog.check[check.reference].title}
        limits = _('{limits}, after taking away the reading of "{name}"', **words)
    return _joined([limits, localised(check.measure.conditions)], ", ")


def check_instructions(
    catalog: Catalog, check: Check, setups: SetupState | None = None
) -> Instructions:
    first, warnings = setup_instructions(catalog, check.setups, setups)
    tools = [catalog.instrument[name].title for name in check.instruments]
    if check.report:
        tools.append(
            _joined([_("the unit's own display or report"), check.report.field or ""], ": ")
        )
    elif check.measure:
        tools.append(_(QUANTITIES[check.measure.quantity].label))
    mode = catalog.mode[check.mode].title if check.mode else ""
    details = _given(
        *first,
        (_("State"), _joined([mode, localised(check.state)], ". ")),
        (_("With"), _joined(tools, ", ")),
        (_("Where"), localised(check.where)),
        (_("Do"), localised(check.instructions)),
    )
    return Instructions(
        _("Check: {name}", name=check.title),
        details,
        _limits(catalog, check),
        _with_warning(warnings, check),
        tuple((outcome, check.outcome_title(outcome)) for outcome in check.outcomes),
        check.picture,
        check.spot,
    )


def replace_instructions(
    catalog: Catalog, subsystem: Subsystem, setups: SetupState | None = None
) -> Instructions:
    first, warnings = setup_instructions(catalog, subsystem.setups, setups)
    name, how = subsystem.title, localised(subsystem.instructions)
    return Instructions(
        _("Set right: {name}", name=name) if subsystem.setting else _("Replace: {name}", name=name),
        _given(*first, (_("Part"), subsystem.part_number), (_("Do"), how)),
        warnings=_with_warning(warnings, subsystem),
        picture=subsystem.picture,
        spot=subsystem.spot,
    )


def how_to_verify(catalog: Catalog) -> str:
    return localised(catalog.verify) or _("Test the whole unit. It passes if everything works.")


def verify_instructions(catalog: Catalog, restore: Iterable[str] = ()) -> Instructions:
    details = (*restore_details(catalog, restore), (_("Do"), how_to_verify(catalog)))
    return Instructions(_("Verify the whole unit"), details)


def job_instructions(job: Job) -> Instructions:
    """For a job that has not ended."""
    catalog, step = job.catalog, job.step
    if check := job.check:
        return check_instructions(catalog, check, job.state.setups)
    if step.kind == "replace":
        return replace_instructions(catalog, catalog.subsystem[str(step.id)], job.state.setups)
    return verify_instructions(catalog, step.restore)
