"""Going back to a job or an inspection that is still open."""

from functools import partial

from fieldkit.errors import FieldkitError
from fieldkit.i18n import _
from fieldkit.logbook.history import WorkSummary
from fieldkit.present.clock import local_time
from fieldkit.tui.dialogs import Menu, Option
from fieldkit.tui.inspection import reopen_inspection
from fieldkit.tui.job import reopen_job
from fieldkit.tui.page import Page
from fieldkit.workbench.bench import Workbench
from fieldkit.workbench.trust import is_own
from fieldkit.workbench.work import find_work

MOST_SHOWN = 100

_REOPEN = {"job": reopen_job, "inspection": reopen_inspection}


def _option(bench: Workbench, work: WorkSummary, own: bool) -> Option:
    is_job = work.kind == "job"
    label = _("{unit}: job", unit=work.unit) if is_job else _("{unit}: inspection", unit=work.unit)
    details = [work.catalog, local_time(work.at), *([] if own else [_("from another laptop")])]
    return Option(label, partial(_REOPEN[work.kind], bench, work.id), ", ".join(details))


def resume_page(bench: Workbench) -> Page:
    """This laptop's one piece of open work, or else a choice, with its own work first."""
    lists = (find_work(bench, kind, only_open=True, most=MOST_SHOWN) for kind in _REOPEN)
    found = [(work, is_own(bench, work.last_move)) for works in lists for work in works]
    if not found:
        raise FieldkitError(_("Nothing is open"))
    (first, own), *others = found = sorted(found, key=lambda pair: not pair[1])
    if own and not others:
        return _REOPEN[first.kind](bench, first.id)
    return Menu(_("Resume"), [_option(bench, work, own) for work, own in found])
