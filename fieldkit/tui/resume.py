"""Going back to a job or an inspection that is still open."""

from functools import partial

from fieldkit.errors import FieldkitError
from fieldkit.i18n import _
from fieldkit.logbook.history import WorkSummary
from fieldkit.present.clock import local_time
from fieldkit.present.work import equipment_title, outcome_words
from fieldkit.tui.dialogs import Field, Form, Menu, Option
from fieldkit.tui.equipment import remember
from fieldkit.tui.inspection import reopen_inspection
from fieldkit.tui.job import reopen_job
from fieldkit.tui.page import Page
from fieldkit.workbench.bench import Workbench
from fieldkit.workbench.trust import is_own
from fieldkit.workbench.work import find_work, work_log

MOST_SHOWN = 100

_REOPEN = {"job": reopen_job, "inspection": reopen_inspection}


def resume_work(bench: Workbench, name: str) -> Page:
    """The page for a job or an inspection. If somebody else had it, it first asks who goes on."""
    log, here = work_log(bench, name, *_REOPEN), bench.settings.technician
    had_it = "".join(log.technicians[-1:])

    def go_on(technician: str) -> Page:
        remember(bench, technician=technician)
        return _REOPEN[log.kind](bench, name)

    if had_it in ("", here):
        return go_on(here)
    other = partial(Form, _("Resume"), [Field("technician", _("Technician"))], go_on)
    options = [Option(who, partial(go_on, who)) for who in (here, had_it) if who]
    intro = _("{name} had this work. Who goes on with it?", name=had_it)
    return Menu(_("Resume"), [*options, Option(_("Somebody else"), other)], intro)


def _option(bench: Workbench, work: WorkSummary, own: bool) -> Option:
    is_job = work.kind == "job"
    label = _("{unit}: job", unit=work.unit) if is_job else _("{unit}: inspection", unit=work.unit)
    owners = [*work.technicians, *([] if own else [_("from another laptop")])]
    label += f" ({', '.join(owners)})" if owners else ""
    equipment = equipment_title(bench, work)
    details = [local_time(work.at), *([outcome_words(work)] if work.waits_for else []), equipment]
    return Option(label, partial(resume_work, bench, work.id), ", ".join(details))


def resume_page(bench: Workbench) -> Page:
    """This laptop's one piece of open work, or else a choice, with its own work first."""
    lists = (find_work(bench, kind, only_open=True) for kind in _REOPEN)
    found = [(work, is_own(bench, work.last_move)) for works in lists for work in works]
    if not found:
        raise FieldkitError(_("Nothing is open"))
    found.sort(key=lambda pair: (not pair[1], bool(pair[0].waits_for)))
    (first, own), *others = found
    if own and not others:
        return resume_work(bench, first.id)
    return Menu(_("Resume"), [_option(bench, work, own) for work, own in found[:MOST_SHOWN]])
