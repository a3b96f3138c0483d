"""What a technician is told of a unit's past, and of what other crews have found."""

from collections.abc import Iterable, Sequence

from fieldkit.i18n import _, ngettext
from fieldkit.logbook.kinds import JobStart
from fieldkit.present.tables import Facts
from fieldkit.present.work import outcome_words
from fieldkit.quantities import hours_text
from fieldkit.workbench.findings import Cause, causes
from fieldkit.workbench.jobs import LoggedJob
from fieldkit.workbench.past import Past, Visit

MOST_SHOWN, MOST_LISTED = 3, 30


def _titles(past: Past, names: Iterable[str]) -> str:
    return "; ".join(past.catalog.subsystem[name].title for name in names)


def _when(past: Past, visit: Visit) -> str:
    hours = past.hours_since(visit)
    ago = "" if hours is None else _("{hours} h ago", hours=hours_text(hours))
    return ", ".join(filter(None, [ago, visit.day])) or _("earlier")


def _visit_line(past: Past, visit: Visit) -> str:
    job, known = visit.job, past.catalog.symptom
    parts = [_titles(past, visit.replaced), job.cause if job else ""]
    what = ", ".join(filter(None, [outcome_words(job) if job else _("repaired"), *parts]))
    symptoms = [known[name].title for name in (job.symptoms if job else ()) if name in known]
    more = "; ".join([*symptoms, *(job.technicians if job else ())])
    return f"{_when(past, visit)}: {what}" + (f" ({more})" if more else "")


def past_facts(past: Past, most: int = MOST_SHOWN) -> Facts:
    """Empty for a unit of which nothing is known. The most pressing facts come first."""
    calls = {"failed": _("Failed"), "service": _("Service due")}
    worn = [f"{trend.title} {trend.wear:.0%}" for trend in past.wear if trend.wear]
    facts = [(_("Last job"), _visit_line(past, visit)) for visit in past.visits[:1]]
    facts += [(_("Kept suspects"), _titles(past, past.kept_suspects[:most]))]
    facts += [(calls[t.condition], t.title) for t in past.wear if t.condition in calls]
    facts += [(_("Note"), note) for note in past.notes[:most]]
    facts += [(_("Before that"), _visit_line(past, visit)) for visit in past.visits[1:most]]
    facts += [(_("Wear"), ", ".join(worn[:most]))]
    return [fact for fact in facts if fact[1]]


def cause_detail(cause: Cause) -> str:
    return ngettext("Found in {count} job", "Found in {count} jobs", cause.jobs)


def known_causes(work: LoggedJob) -> list[Cause]:
    return causes(work.bench, work.catalog.id, work.job.situation.symptoms)


def odds_facts(work: LoggedJob) -> Facts:
    """How the unit's past has changed the suspects of this job."""
    start = work.log.start
    assert isinstance(start, JobStart)
    by_odds = sorted(start.odds, key=start.odds.__getitem__, reverse=True)
    facts = [
        (_("Likelier by its past"), _titles(work.past, (n for n in by_odds if start.odds[n] > 1))),
        (
            _("Less likely by its past"),
            _titles(work.past, (n for n in by_odds if start.odds[n] < 1)),
        ),
    ]
    return [fact for fact in facts if fact[1]]


def cause_facts(found: Sequence[Cause], most: int = MOST_SHOWN) -> Facts:
    listed = "; ".join(f"{cause.text} ({cause.jobs})" for cause in found[:most])
    return [(_("Crews also found"), listed)] * bool(found)


def opening_facts(work: LoggedJob, most: int = MOST_SHOWN) -> Facts:
    """The unit's past, what it changes in this job, and the causes that the catalog lacks."""
    return [*past_facts(work.past, most), *odds_facts(work), *cause_facts(known_causes(work), most)]


def replaced_before(work: LoggedJob) -> str:
    """At a replacement, a sentence on the last time that this unit had that part replaced."""
    visits = work.past.visits if work.step.kind == "replace" else ()
    if not (times := [visit for visit in visits if work.step.id in visit.replaced]):
        return ""
    return ngettext(
        "This part was replaced in {count} earlier job: {when}.",
        "This part was replaced in {count} earlier jobs. The last: {when}.",
        len(times),
        when=_when(work.past, times[0]),
    )


def causes_hint(work: LoggedJob) -> str:
    """What other crews have found, once the catalog has failed to explain this unit."""
    searching = work.step.kind in ("check", "replace")
    found = known_causes(work) if searching and work.job.state.evidence.contradictory else []
    return "".join(map(": ".join, cause_facts(found)))
