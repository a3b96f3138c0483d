"""What a reader must know before trusting an estimate from the field. Every command shares it."""

import datetime
import shlex
from collections.abc import Collection, Iterable, Iterator

from fieldkit.i18n import N_, _
from fieldkit.present.discrepancies import Caveat
from fieldkit.present.discrepancies import caveats as history_caveats
from fieldkit.present.numbers import amount
from fieldkit.reliability.life_fits import MIN_FAILURES
from fieldkit.text import listed
from fieldkit.workbench.rates import Rates

FAILED_ONLY = "failed-units-only"


def _command(rates: Rates, verb: str, flags: str) -> str:
    return f"fieldkit units {verb} {shlex.quote(rates.discrepancies.catalog)} {flags}"


def failed_only_line() -> str:
    return _(
        "Sound units, or their hours, seem to be missing, so the rates are too high and the MTBF "
        "too short. The shares of the subsystems still hold. Flags and advice are withheld."
    )


_REMEDIES = {
    "size": N_(
        "Import a round of hour-meter readings of all units, or run: {command}. "
        "If nothing is missing, leave out --hours."
    ),
    "new-size": N_(
        "Many failures were logged after the size was stated. State it again: {command}"
    ),
    "readings": N_(
        "Import a round of hour-meter readings of all units. A stated size cannot give the hours "
        "of a group, of a period, or since a redesign."
    ),
}


def _of_missing_units(rates: Rates) -> Iterator[Caveat]:
    basis, command = rates.basis, _command(rates, "fleet", "--size N --hours H")
    if basis.remedy:
        yield Caveat(
            FAILED_ONLY, f"{failed_only_line()} {_(_REMEDIES[basis.remedy], command=command)}"
        )
    if basis.doubtful:
        text = _(
            "Records that end at a failure: {count} of {units}. If sound units or later hours are "
            "missing, the rates are too high. A round of hour-meter readings settles it.",
            count=basis.doubtful.at_failure,
            units=basis.doubtful.units,
        )
        yield Caveat("unread-hours", text)
    if basis.stated and basis.assumed_hours:
        text = _(
            "The fleet's size was stated on {day}: {units} units of about {hours} h each. That "
            "adds {added} h to the logged hours, and the rates are only as right as it is.",
            day=basis.stated.date,
            units=basis.stated.units,
            hours=amount(basis.stated.hours),
            added=round(basis.assumed_hours),
        )
        more = _("Trends and life laws need a round of hour-meter readings.")
        yield Caveat("stated-fleet", text if basis.ages_known else f"{text} {more}")


def _of_counting(rates: Rates) -> Iterator[Caveat]:
    if not (rates.units or rates.failures_without_hours):
        yield Caveat("no-history", _("There is no history here, so these are the catalog's rates."))
    if any(rate.hours != rate.field.hours for rate in rates.subsystems):
        text = _("The catalog's rates already hold part of this history. It is not learned twice.")
        yield Caveat("already-learned", text)
    if rates.opening_failures:
        text = _(
            "Failures that opened a unit's record: {count}. They bring no hours, so the rates "
            "read high until those units have run on.",
            count=amount(rates.opening_failures),
        )
        yield Caveat("opening-failures", text)
    if rates.failures_without_hours:
        text = _(
            "Failures in jobs with no hours: {count}. They stand after a plus sign. They move the "
            "learned rate between the subsystems, and leave its sum and the field rates as they "
            "were.",
            count=amount(rates.failures_without_hours),
        )
        yield Caveat("failures-without-hours", text)
    if rates.unknown_failures:
        names = ", ".join(f"{name} ({amount(n)})" for name, n in rates.unknown_failures.items())
        text = _(
            "Failures of subsystems that this catalog lacks: {names}. "
            'If a subsystem was renamed, give its earlier id in "was".',
            names=names,
        )
        yield Caveat("unknown-subsystems", text)
    if rates.later_subsystems:
        text = _(
            "These subsystems count only the hours since a revision added them: {names}.",
            names=listed(rates.later_subsystems),
        )
        yield Caveat("new-subsystems", text)


def _of_unlike_histories(rates: Rates, names: Collection[str]) -> Iterator[Caveat]:
    if changed := [
        f"{r.id} ({r.change.day})" for r in rates.subsystems if r.change and r.id in names
    ]:
        text = _(
            "Only the history since their redesign counts for: {names}.", names=listed(changed)
        )
        if any(r.change.day > str(datetime.date.today()) for r in rates.subsystems if r.change):
            text += " " + _("A day that has not yet come leaves no history at all.")
        if rates.undated_units:
            more = _("Units without dates are taken to be from before it: {count}.")
            text += " " + more.format(count=rates.undated_units)
        yield Caveat("redesigned", text)
    drifts = {
        "lower": N_("The failure rate has fallen with time: {names}."),
        "higher": N_("The failure rate has risen with time: {names}."),
    }
    for verdict, message in drifts.items():
        if some := [
            name for name, way in rates.drifting.items() if way == verdict and name in names
        ]:
            more = _(
                "The rates and spares are those of the whole history. "
                'After a redesign, give its day as "changed" in the catalog.'
            )
            yield Caveat("rate-changed", f"{_(message, names=listed(some))} {more}")
    if rates.units_differ:
        text = _(
            "The units do not share one rate, so the limits are too narrow, and a site may need "
            "other spares. To split them by site or climate, run: {command}",
            command=_command(rates, "group", "NAME SERIAL..."),
        )
        yield Caveat("units-differ", text)


def _of_priors(rates: Rates, names: Collection[str]) -> Iterator[Caveat]:
    far = [
        rate.id
        for rate in rates.subsystems
        if rate.id in names and rate.verdict == "higher" and rate.rate < (rate.field.low or 0)
        if rate.field.failures >= MIN_FAILURES and rate.hours == rate.field.hours
    ]
    if far:
        text = _(
            "The catalog still holds the learned rate below the field's limits: {names}. Spares "
            'and plans use the learned rate. Correct "failure_rate", or lower "prior_failures".',
            names=listed(far),
        )
        yield Caveat("catalog-outweighs", text)


def _of_lives(rates: Rates, names: Collection[str]) -> Iterator[Caveat]:
    failed = {rate.id for rate in rates.subsystems if rate.field.failures >= MIN_FAILURES}
    often = (n for n, law in rates.laws.items() if n in names and (n in failed or law.ageing))
    found = {name: rates.laws[name].found for name in often if rates.basis.ages_known}
    if unlike := [name for name, lives in found.items() if lives.unlike]:
        text = _(
            "Lives after a repair are much shorter than first lives, so no life law is used for: "
            '{names}. If one id stands for like modules, give their "count" in the catalog.',
            names=listed(unlike),
        )
        yield Caveat("unlike-lives", text)
    if some := [f"{n} ({f.left_out})" for n, f in found.items() if f.left_out and not f.unlike]:
        text = _("Lives whose age is not known count in the rates, but in no life law: {names}.")
        yield Caveat("lives-left-out", text.format(names=listed(some)))
    guessed = {name: lives for name, lives in found.items() if rates.laws[name].original is None}
    if some := [f"{n} ({f.taken_as_original})" for n, f in guessed.items() if f.taken_as_original]:
        text = _(
            "In units that were first seen used, these parts are taken to be as old as their "
            "units: {names}. If they are not, run: {command}",
            names=listed(some),
            command=_command(rates, "fleet", "--first-parts unknown"),
        )
        yield Caveat("original-parts", text)


def caveats(rates: Rates, only: Collection[str] = ()) -> list[Caveat]:
    """The gravest comes first. `only` names the subsystems that matter, if not all do."""
    names = only or rates.laws.keys()
    return [
        *_of_missing_units(rates),
        *_of_counting(rates),
        *_of_unlike_histories(rates, names),
        *_of_priors(rates, names),
        *_of_lives(rates, names),
        *history_caveats(rates.discrepancies),
    ]


def cautions(rates: Rates, only: Collection[str] = ()) -> list[str]:
    return [caveat.text for caveat in caveats(rates, only)]


def caveats_json(found: Iterable[Caveat]) -> dict[str, list[dict[str, str]]]:
    return {"caveats": [caveat._asdict() for caveat in found]}
