"""A job's reasoning in plain words: why this step, and what has gone against expectation."""

from collections.abc import Iterable
from dataclasses import replace

from fieldkit.diagnosis.evidence import Evidence
from fieldkit.diagnosis.job import Job
from fieldkit.diagnosis.planners import optimal
from fieldkit.diagnosis.replan import remaining_problem
from fieldkit.diagnosis.weighing import check_minutes
from fieldkit.i18n import _

SAVING_SEARCH_SECONDS = 0.2


def percent(chance: float) -> str:
    """Never 0% or 100%: any reading may have been wrong."""
    return "<1%" if chance < 0.005 else ">99%" if chance >= 0.995 else f"{chance:.0%}"


def leading_suspects(job: Job, most: int) -> list[tuple[str, str]]:
    """The likeliest subsystems' names, and no fault at all if that is likely, with chances."""
    leaders = [(job.catalog.subsystem[name].title, chance) for name, chance in job.suspects[:most]]
    if (working := job.state.belief.working) >= 0.05:
        leaders = sorted([*leaders, (_("No fault"), working)], key=lambda leader: -leader[1])
    return [(title, percent(chance)) for title, chance in leaders[:most]]


def _listed(job: Job, names: Iterable[str]) -> str:
    titles = [job.catalog.subsystem[name].title for name in names]
    if len(titles) > 2:
        return _("{names} and {count} more", names=", ".join(titles[:2]), count=len(titles) - 2)
    return ", ".join(titles)


def why(job: Job) -> str:
    """Why the job asks for its step, in a sentence or two."""
    step, state = job.step, job.state
    if step.kind == "check":
        return _why_check(job, str(step.id))
    if step.kind == "verify":
        return _("Only a test of the whole unit shows that no fault is left.")
    if step.kind == "end":
        return _("The job has ended.")
    chance = state.belief.faulty[state.equipment.position[str(step.id)]]
    return _(
        "The chance that it is faulty is {chance}. Trying it now is quicker than any check at "
        "hand that could settle that.",
        chance=percent(chance),
    )


def _why_check(job: Job, name: str) -> str:
    state = job.state
    index = state.equipment.check_position[name]
    minutes = check_minutes(state.evidence)[index]
    failing = state.belief.should_fail[index]
    if any(finding.id == name for finding in state.evidence.findings if finding.source == "check"):
        return _(
            "Its last result is in doubt, or came before a replacement. Repeating it takes "
            "{minutes:g} min, which costs less than the risk of replacing a good part.",
            minutes=minutes,
        )
    detects, position = state.equipment.problem.checks[index].detects, state.equipment.position
    least = job.suspects[0][1] / 20 if job.suspects else 0
    suspects = [suspect for suspect, chance in job.suspects if chance >= least]
    accused = [suspect for suspect in suspects if detects >> position[suspect] & 1]
    others = [suspect for suspect in suspects if not detects >> position[suspect] & 1]
    if not (accused and others):
        return _(
            "It confirms the evidence so far in {minutes:g} min, which costs less than the risk "
            "of a wrong verdict.",
            minutes=minutes,
        )
    return _(
        "It splits the suspects in {minutes:g} min, on the quickest way found to a repair. If it "
        "fails ({chance}), look to {accused}; if it passes, to {others}.",
        minutes=minutes,
        chance=percent(failing),
        accused=_listed(job, accused),
        others=_listed(job, others),
    )


def surprise(job: Job) -> str:
    """What the technician should know when no single fault fits the results; else empty."""
    if not job.state.evidence.contradictory or job.step.kind == "verify":
        return ""
    belief = job.state.belief
    if job.step.outcome in ("repaired", "no-fault-found"):
        return ""
    if belief.unknown_fault > 0.5:
        return _("The checks do not explain the fault; it may lie outside this catalog.")
    chances = {"second": percent(belief.several_faults), "wrong": percent(belief.wrong_reading)}
    if job.answers and job.answers[-1].step.kind == "verify":
        return _(
            "The unit still fails. All results are kept. "
            "Second fault: {second}; wrong reading: {wrong}.",
            **chances,
        )
    return _(
        "The results contradict any one fault. Second fault: {second}; wrong reading: {wrong}.",
        **chances,
    )


def instrument_savings(job: Job) -> dict[str, float]:
    """Per instrument that is not at hand, the mean minutes that having it would save."""
    at_hand, state = job.situation.instruments, job.state
    if at_hand is None or not state.evidence.suspects:
        return {}

    def minutes(instruments: Iterable[str]) -> float:
        situation = replace(job.situation, instruments=tuple(instruments))
        problem = remaining_problem(Evidence(state.equipment, situation, job.answers))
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
