"""A job's reasoning in plain words: why this step, and what has gone against expectation."""

from collections.abc import Iterable
from dataclasses import replace

from fieldkit.diagnosis.evidence import Evidence
from fieldkit.diagnosis.job import Job
from fieldkit.diagnosis.judgement import Alternative
from fieldkit.diagnosis.planners import optimal
from fieldkit.diagnosis.replan import remaining_problem
from fieldkit.i18n import _, ngettext
from fieldkit.present.instructions import check_instructions, replace_instructions

SAVING_SEARCH_SECONDS = 0.2
VAIN_BEFORE_ADVICE = 3


def by_wiring_alone(job: Job) -> bool:
    """Whether the job's chances rest on the catalog, rather than on cases."""
    return job.state.belief.backed < 0.5


def percent(job: Job, chance: float) -> str:
    """Never 0% or 100%, since any reading may have been wrong. A diagram promises less still."""
    if by_wiring_alone(job) and chance >= 0.905:
        return ">90%"
    return "<1%" if chance < 0.005 else ">99%" if chance >= 0.995 else f"{chance:.0%}"


def suspects_heading(job: Job) -> str:
    return _("Suspects, by the wiring alone") if by_wiring_alone(job) else _("Suspects")


def leading_suspects(job: Job, most: int) -> list[tuple[str, str]]:
    """The likeliest subsystems' names, and no fault at all if that is likely, with chances."""
    leaders = [(job.catalog.subsystem[name].title, chance) for name, chance in job.suspects[:most]]
    if (working := job.state.belief.working) >= 0.05:
        leaders = sorted([*leaders, (_("No fault"), working)], key=lambda leader: -leader[1])
    return [(title, percent(job, chance)) for title, chance in leaders[:most]]


def _listed(job: Job, names: Iterable[str]) -> str:
    titles = [job.catalog.subsystem[name].title for name in names]
    if len(titles) > 2:
        return _("{names} and {count} more", names=", ".join(titles[:2]), count=len(titles) - 2)
    return ", ".join(titles)


def why(job: Job) -> str:
    """Why the job asks for its step, and on what evidence."""
    step, state = job.step, job.state
    if step.kind == "verify":
        return _("Only a test of the whole unit shows that no fault is left.")
    if step.kind == "end":
        return _("The job has ended.")
    if state.chosen:
        return _("You chose this step, or one that it must come before.")
    if step.kind == "check":
        likeliest = job.suspects[0][0] if job.suspects else None
        return f"{_why_check(job, str(step.id))} {_evidence(job, likeliest)}".rstrip()
    chance = state.chances[job.catalog.links.position[str(step.id)]]
    reason = _(
        "The chance that it is faulty is {chance}. Trying it now is quicker than any check at "
        "hand that could settle that.",
        chance=percent(job, chance),
    )
    return f"{reason} {_evidence(job, step.id)}".rstrip()


def _evidence(job: Job, name: str | None) -> str:
    """What the cases with this unit's readings say of a subsystem."""
    evidence, book = job.state.evidence, job.state.model.book
    # A case holds the readings of a unit as it came in, so those are what is compared.
    first = [(check, results[0].code) for check, results in evidence.results.items()]
    alike = book.like(first) if first else []
    bad = sum(name in (case.subsystem, *case.also_failed) for case in alike)
    sentences = []
    if name and alike:
        sentences.append(
            ngettext(
                "{bad} of {count} unit with these readings had a bad {name}.",
                "{bad} of {count} units with these readings had a bad {name}.",
                len(alike),
                bad=bad,
                name=job.catalog.subsystem[name].title,
            )
        )
        if book.has_borrowed(alike):
            sentences.append(_("That includes units with the same fault in a like module."))
    elif first and book.cases:
        sentences.append(_("No known case has these readings."))
    if by_wiring_alone(job) and not bad:
        sentences.append(_("The chances rest on the wiring alone."))
    return " ".join(sentences)


def _why_check(job: Job, name: str) -> str:
    state, catalog = job.state, job.catalog
    index, evidence = catalog.check_position[name], state.evidence
    minutes = state.weighing.check_minutes[index]
    if evidence.unverified:
        return _("It shows whether the setting is now right, before the whole unit is tested.")
    failing, accused, others = _split(job, index)
    waiting = [c for c in catalog.checks if name == c.reference or name in c.requires]
    if waiting and not (accused and others):
        return _('It must come before "{name}".', name=waiting[0].title)
    purpose = "find" if state.by_plan else state.decision.purpose
    if purpose == "confirm":
        return _("It shows what the earlier replacement did, so that the right parts are logged.")
    if evidence.results.get(index):
        return _(
            "Its last result is in doubt, or came before a replacement. Repeating it takes "
            "{minutes:g} min, which costs less than the risk of replacing a good part.",
            minutes=minutes,
        )
    if purpose == "learn":
        return _(
            "It takes {minutes:g} min. Another step might be a little quicker, but few cases have "
            "this reading, so it will also teach later jobs.",
            minutes=minutes,
        )
    if accused and others:
        return _(
            "It splits the suspects in {minutes:g} min, on the quickest way found to a repair. If "
            "it fails ({chance}), look to {accused}; if it passes, to {others}.",
            minutes=minutes,
            chance=percent(job, failing),
            accused=_listed(job, accused),
            others=_listed(job, others),
        )
    if len(accused + others) > 1 and (state.model.taught or len(catalog.checks[index].results) > 2):
        return _(
            "It takes {minutes:g} min, and what exactly it shows helps to tell these apart: "
            "{names}.",
            minutes=minutes,
            names=_listed(job, accused + others),
        )
    return _(
        "It confirms the evidence so far in {minutes:g} min, which costs less than the risk "
        "of a wrong verdict.",
        minutes=minutes,
    )


def _split(job: Job, check: int) -> tuple[float, list[str], list[str]]:
    """The chance that a check fails, the suspects that would fail it, and the other suspects."""
    belief, model = job.state.belief, job.state.model
    failing = belief.failing(check)
    both = belief.per_part(model.parts[belief.left], failing)
    least = job.suspects[0][1] / 20 if job.suspects else 0
    sides: tuple[list[str], list[str]] = [], []
    for name, chance in job.suspects:
        if chance >= least:
            at = job.catalog.links.position[name]
            sides[int(both[at] < belief.faulty[at] / 2)].append(name)
    return float(failing.sum()), *sides


def surprise(job: Job) -> str:
    """What the technician should know when no single fault fits the results; else empty."""
    if not job.state.evidence.contradictory or job.step.kind == "verify":
        return ""
    belief = job.state.belief
    if job.step.outcome in ("repaired", "no-fault-found", "intermittent"):
        return ""
    if belief.unknown_fault > 0.5:
        return _("The checks do not explain the fault; it may lie outside this catalog.")
    chances = {
        "second": percent(job, belief.several_faults),
        "wrong": percent(job, belief.wrong_reading),
    }
    if job.answers and job.answers[-1].step.kind == "verify":
        return _(
            "The unit still fails. All results are kept. "
            "Second fault: {second}; wrong reading or catalog: {wrong}.",
            **chances,
        )
    if not by_wiring_alone(job):
        return ""  # the catalog does not fit, but other units have read like this
    return _(
        "The results contradict any one fault. "
        "Second fault: {second}; wrong reading or catalog: {wrong}.",
        **chances,
    )


def advice(job: Job) -> str:
    """What to look at once several parts have been replaced in vain; else empty."""
    if job.step.kind in ("verify", "end") or (vain := job.state.vain) < VAIN_BEFORE_ADVICE:
        return ""
    return ngettext(
        "{count} replacement has not helped. Look at the wiring and the connectors. "
        "You can escalate the job, or go on.",
        "{count} replacements have not helped. Look at the wiring and the connectors. "
        "You can escalate the job, or go on.",
        vain,
    )


def alternative_words(job: Job, alternative: Alternative) -> tuple[str, str]:
    """The title of a step that the technician may choose, and its cost and chance."""
    catalog, step = job.catalog, alternative.step
    figures = {
        "minutes": f"{round(alternative.minutes, 1):g}",
        "chance": percent(job, alternative.chance),
    }
    if step.kind == "check":
        title = check_instructions(catalog, catalog.check[str(step.id)]).title
        return title, _("{minutes} min; chance that it fails: {chance}", **figures)
    title = replace_instructions(catalog, catalog.subsystem[str(step.id)]).title
    return title, _("{minutes} min; chance that it is faulty: {chance}", **figures)


def instrument_savings(job: Job) -> dict[str, float]:
    """Per instrument that is not at hand, the mean minutes that having it would save."""
    at_hand, state = job.situation.instruments, job.state
    if at_hand is None or not state.evidence.suspects:
        return {}

    def minutes(instruments: Iterable[str]) -> float:
        situation = replace(job.situation, instruments=tuple(instruments))
        problem = remaining_problem(Evidence(state.model, situation, job.answers), state.setups)
        return optimal(problem, SAVING_SEARCH_SECONDS).expected_minutes

    missing = [name for name in job.catalog.instrument if name not in at_hand]
    without = minutes(at_hand) if missing else 0
    return {name: max(without - minutes([*at_hand, name]), 0) for name in missing}


def missing_instruments(job: Job) -> list[str]:
    """One sentence for each instrument that is not at hand."""
    return [
        _(
            "{instrument} is not at hand. It would save about {minutes:.0f} min.",
            instrument=job.catalog.instrument[name].title,
            minutes=minutes,
        )
        if minutes >= 0.5
        else _(
            "{instrument} is not at hand. It would save no time here.",
            instrument=job.catalog.instrument[name].title,
        )
        for name, minutes in instrument_savings(job).items()
    ]
