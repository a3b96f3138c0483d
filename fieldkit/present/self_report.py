"""What a unit said of itself, in words."""

from collections.abc import Iterable, Mapping

from fieldkit.catalog import Catalog, Check
from fieldkit.diagnosis.steps import Answer
from fieldkit.i18n import _
from fieldkit.logbook.kinds import UnitReport
from fieldkit.present.instructions import state_words
from fieldkit.present.tables import Facts
from fieldkit.quantities import format_value
from fieldkit.workbench.self_report import SelfReport, symptoms_of


def value_words(check: Check, answer: Answer) -> str:
    """What the unit gave for a check, such as `12.8 V`."""
    assert check.report
    if check.measure:
        return format_value(answer.value, check.measure.unit)
    return state_words(check.report, answer.result)


def result_words(check: Check, answer: Answer) -> str:
    return f"{value_words(check, answer)} {_('PASS') if answer.result == 'pass' else _('FAIL')}"


def source_words(report: UnitReport | None) -> str:
    names = [report.instrument.get(key) for key in ("name", "serial")] if report else []
    return ", ".join([_("the unit's own report"), *filter(None, names)])


def code_words(catalog: Catalog, codes: Iterable[str]) -> str:
    """Each code with what it means. One that no symptom or check names is marked."""
    meanings = []
    for code in codes:
        titles = [catalog.symptom[name].title for name in symptoms_of(catalog, code)]
        checks = (c for c in catalog.checks if c.report and c.report.own_code == code)
        titles = titles or [check.title for check in checks] or [_("not in the catalog")]
        meanings.append(f"{code} ({', '.join(titles)})")
    return "; ".join(meanings)


def report_facts(report: SelfReport, known: Mapping[str, str], *, whole: bool = True) -> Facts:
    """The first reports, the most pressing first. Unless `whole`, passes are only counted."""
    outcome, checks = report.outcome(known), report.catalog.check
    lines: dict[str, list[str]] = {"pass": [], "fail": []}
    for name, (answer, _heard) in outcome.results.items():
        lines[answer.result].append(f"{checks[name].title}, {value_words(checks[name], answer)}")
    faults = [*dict.fromkeys(heard.fault for heard in report.heard.values() if heard.fault)]
    doubts = [f"{checks[n].title}. {why}" for n, why in outcome.doubts.items() if why not in faults]
    passes = lines["pass"]
    if passes and not whole:
        passes = [_("{count} of the unit's own checks", count=len(passes))]
    facts = [
        *((_("Not read"), fault) for fault in faults),
        (_("Codes"), code_words(report.catalog, report.codes)),
        *((_("FAIL"), line) for line in lines["fail"]),
        *((_("No verdict"), line) for line in doubts),
        *((_("PASS"), line) for line in passes),
        *((_("At its step"), checks[name].title) for name in outcome.later if whole),
    ]
    given = [fact for fact in facts if fact[1]]
    if not given and any(heard.reports for heard in report.heard.values()):
        return [(_("Codes"), _("The unit reports none."))]
    return given
