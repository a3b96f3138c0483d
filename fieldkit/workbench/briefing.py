"""What a technician is told at a step. The screens, the line mode and the cards all say this."""

from collections.abc import Collection, Iterable
from dataclasses import dataclass

from fieldkit.catalog import Catalog, Check, Subsystem
from fieldkit.catalog.links import members
from fieldkit.diagnosis.job import Job
from fieldkit.i18n import _, localised
from fieldkit.quantities import QUANTITIES


@dataclass(frozen=True)
class Briefing:
    title: str
    details: tuple[tuple[str, str], ...] = ()
    """Labelled lines, in the order of the work."""
    limits: str = ""
    warnings: tuple[str, ...] = ()


def _given(*details: tuple[str, str]) -> tuple[tuple[str, str], ...]:
    return tuple(detail for detail in details if detail[1])


def _joined(texts: Iterable[str], separator: str) -> str:
    return separator.join(filter(None, texts))


def check_briefing(catalog: Catalog, check: Check, setups_done: Collection[str] = ()) -> Briefing:
    setups = [catalog.setup[name] for name in check.setups if name not in setups_done]
    tools = [catalog.instrument[name].title for name in check.instruments]
    mode = catalog.mode[check.mode].title if check.mode else ""
    limits = ""
    if measure := check.measure:
        tools.append(_(QUANTITIES[measure.quantity].label))
        limits = _joined([measure.limits, localised(measure.conditions)], ", ")
    details = _given(
        *((_("First"), _joined([s.title, localised(s.instructions)], ". ")) for s in setups),
        (_("State"), _joined([mode, localised(check.state)], ". ")),
        (_("With"), _joined(tools, ", ")),
        (_("Where"), localised(check.where)),
        (_("Do"), localised(check.instructions)),
    )
    warnings = map(localised, [*(setup.warning for setup in setups), check.warning])
    title = _("Check: {name}", name=check.title)
    return Briefing(title, details, limits, tuple(filter(None, warnings)))


def replace_briefing(subsystem: Subsystem) -> Briefing:
    name = subsystem.title
    return Briefing(
        _("Set right: {name}", name=name) if subsystem.setting else _("Replace: {name}", name=name),
        _given((_("Part"), subsystem.part_number), (_("Do"), localised(subsystem.instructions))),
        warnings=tuple(filter(None, [localised(subsystem.warning)])),
    )


def verify_briefing(catalog: Catalog) -> Briefing:
    how = localised(catalog.verify) or _("Test the whole unit. It passes if everything works.")
    return Briefing(_("Verify the whole unit"), ((_("Do"), how),))


def job_briefing(job: Job) -> Briefing:
    """For a job that has not ended."""
    catalog, step = job.catalog, job.step
    if step.kind == "check":
        done = [catalog.setups[index].id for index in members(job.state.evidence.setups_done)]
        return check_briefing(catalog, catalog.check[str(step.id)], done)
    if step.kind == "replace":
        return replace_briefing(catalog.subsystem[str(step.id)])
    return verify_briefing(catalog)
