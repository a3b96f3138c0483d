"""Going back to a job or a round that is still open."""

from functools import partial

from fieldkit.errors import FieldkitError
from fieldkit.i18n import _
from fieldkit.tui.dialogs import Menu, Option
from fieldkit.tui.inspection import reopen_page
from fieldkit.tui.job import reopen_job
from fieldkit.tui.page import Page
from fieldkit.workbench.bench import Workbench
from fieldkit.workbench.clock import local_time
from fieldkit.workbench.history import find_jobs
from fieldkit.workbench.inspection import list_rounds

MOST_SHOWN = 100


def resume_page(bench: Workbench) -> Page:
    """The one piece of open work, or a choice where there are several."""
    jobs = [
        Option(
            _("{unit}: job", unit=job["unit"]),
            partial(reopen_job, bench, job["job"]),
            f"{job['catalog']}, {local_time(job['started'])}",
        )
        for job in reversed(find_jobs(bench, only_open=True, last=MOST_SHOWN))
    ]
    rounds = [
        Option(
            _("{unit}: inspection", unit=summary.unit),
            partial(reopen_page, bench, summary.id),
            f"{summary.catalog}, {local_time(summary.at)}",
        )
        for summary in list_rounds(bench, only_open=True, most=MOST_SHOWN)
    ]
    if not (options := jobs + rounds):
        raise FieldkitError(_("Nothing is open"))
    only = options[0].action() if len(options) == 1 else None
    return only if isinstance(only, Page) else Menu(_("Resume"), options)
