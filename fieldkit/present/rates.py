"""The estimates in words, for the command line and the screen alike."""

from functools import partial

from fieldkit import quantities
from fieldkit.i18n import N_, _
from fieldkit.quantities import hours_text
from fieldkit.workbench.rates import FailurePattern, Rate, Rates
from fieldkit.workbench.timings import Saving, Timing, WorkDone

SHOWN_OUTLIERS = 10

FLAGS = {None: "", "higher": N_("HIGH"), "lower": N_("LOW")}
DIRECTIONS = {None: N_("not shown"), "higher": N_("RISING"), "lower": N_("FALLING")}
_VERDICTS = {
    "higher": N_("It fails MORE often than the catalog says."),
    "lower": N_("It fails LESS often than the catalog says."),
}


figure = partial(quantities.figure, digits=3)


def span(low: float | None, high: float | None) -> str:
    return "-" if low is None else f"{figure(low)}-{figure(high)}"


def overview(rates: Rates) -> str:
    return _(
        "Units: {units}. Hours: {hours}. Rates are per million hours, with {percent:g}% limits.",
        units=rates.units,
        hours=round(rates.hours),
        percent=rates.confidence * 100,
    )


def cautions(rates: Rates) -> list[str]:
    lines = (
        [] if rates.units else [_("There is no history here, so these are the catalog's rates.")]
    )
    if rates.subsystems[0].hours != rates.hours:
        lines.append(
            _("The catalog's rates already hold part of this history. It is not learned twice.")
        )
    if rates.opening_failures:
        lines.append(
            _(
                "Failures that opened a unit's record: {count}. They bring no hours, so the rates "
                "read high until those units have run on.",
                count=rates.opening_failures,
            )
        )
    if rates.unknown_failures:
        names = ", ".join(f"{name} ({count})" for name, count in rates.unknown_failures.items())
        lines.append(_("Failures of subsystems that this catalog lacks: {names}.", names=names))
    return lines


def rate_lines(rate: Rate) -> list[str]:
    field = rate.field
    lines = [
        _(
            "Catalog {catalog}. Field {field} ({limits}). Learned {rate} ({interval}).",
            catalog=figure(rate.catalog_rate),
            field=figure(field.rate),
            limits=span(field.low, field.high),
            rate=figure(rate.rate),
            interval=span(rate.low, rate.high),
        )
    ]
    if field.high and not field.failures:
        least = figure(1e6 / field.high)
        lines.append(_("With no failure there is no MTBF; it is at least {hours} h.", hours=least))
    return lines + ([_(_VERDICTS[rate.verdict])] if rate.verdict else [])


def trend_lines(study: FailurePattern) -> list[str]:
    lines = []
    if test := study.laplace:
        chance = f"= {test.p:.2g}" if test.p >= 0.001 else "< 0.001"
        values = {"direction": _(DIRECTIONS[study.direction]), "u": test.statistic, "p": chance}
        lines.append(_("Trend with age: {direction} (Laplace {u:.2f}, p {p}).", **values))
    if law := study.power_law:
        lines.append(
            _(
                "Power law: beta {beta} ({limits}), scale {scale} h.",
                beta=figure(law.beta),
                limits=span(*law.beta_limits),
                scale=figure(law.scale),
            )
        )
    reasons = (study.refusals[key] for key in ("laplace", "power_law") if key in study.refusals)
    return lines + list(dict.fromkeys(reasons))


def life_lines(study: FailurePattern) -> list[str]:
    lines = []
    if fit := study.weibull:
        lines.append(
            _(
                "Weibull life: shape {shape} ({limits}), scale {scale} h, mean {mean} h.",
                shape=figure(fit.shape),
                limits=span(*fit.shape_limits),
                scale=figure(fit.scale),
                mean=figure(fit.mean),
            )
        )
    if dn := study.dn:
        lines.append(_("DN life: mean {mean} h, cv {cv}.", mean=figure(dn.mean), cv=figure(dn.cv)))
    no_weibull, no_dn = study.refusals.get("weibull"), study.refusals.get("dn")
    if no_dn == no_weibull:
        lines += filter(None, [no_dn])
    else:
        lines += [_("No Weibull fit. {reason}", reason=no_weibull)] * bool(no_weibull)
        lines += [_("No DN fit. {reason}", reason=no_dn)] * bool(no_dn)
    if study.zero_lives:
        lines.append(
            _("Failures at age 0, left out of the life laws: {count}.", count=study.zero_lives)
        )
    return lines


def outlier_lines(study: FailurePattern) -> list[str]:
    lines = [
        _(
            "{unit} stands out: {count} failures in {hours} h, where the rest have {expected}.",
            unit=outlier.unit,
            count=outlier.failures,
            hours=hours_text(outlier.hours),
            expected=figure(outlier.expected),
        )
        for outlier in study.outliers[:SHOWN_OUTLIERS]
    ]
    if len(study.outliers) > SHOWN_OUTLIERS:
        lines.append(_("Units that stand out, in all: {count}.", count=len(study.outliers)))
    if study.spread and study.spread.differ:
        lines.append(_("The units do not share one rate, so the limits are too narrow."))
    return lines


def timing_table(work: WorkDone) -> tuple[list[str], list[list[str]]]:
    def row(kind: str, timing: Timing) -> list[str]:
        minutes = (timing.catalog_minutes, timing.median_minutes, timing.mean_minutes)
        return [kind, timing.id, str(timing.count), *(f"{value:.1f}" for value in minutes)]

    rows = [row(_("check"), timing) for timing in work.checks]
    rows += [row(_("repair"), timing) for timing in work.repairs]
    return [_("Minutes"), "", _("Timed"), _("Catalog"), _("Median"), _("Mean")], rows


def no_fault_line(work: WorkDone, stated: float) -> str:
    if work.no_fault_share is None:
        return _("No job is finished yet, so no work has been timed.")
    return _(
        "No fault found in {count} of {jobs} jobs: {share:.0%}. The catalog expects {stated:.0%}.",
        count=work.no_fault_found,
        jobs=work.jobs,
        share=work.no_fault_share,
        stated=stated,
    )


def mission_line(units: int, hours: float, confidence: float) -> str:
    values = {"units": units, "hours": hours_text(hours), "percent": confidence * 100}
    return _("Units: {units}. Hours each: {hours}. Confidence: {percent:g}%.", **values)


def saving_line(saving: Saving) -> str:
    return _(
        "The learned rates save {minutes:.1f} min a job: {after:.1f} instead of {before:.1f}.",
        minutes=saving.minutes,
        after=saving.learned_plan_minutes,
        before=saving.catalog_plan_minutes,
    )
