"""The demo's first page."""

from fieldkit.i18n import _
from fieldkit.tui.dialogs import Menu, Option
from fieldkit.tui.job import job_page
from fieldkit.tui.page import Page
from fieldkit.workbench.bench import Workbench
from fieldkit.workbench.jobs import start_job
from fieldkit.workbench.units import Arrival


def welcome_page(bench: Workbench, arrival: Arrival) -> Page:
    intro = _(
        "The simulated radio {unit} has one hidden fault. A simulated meter is on a serial port, "
        "and its probes go wherever each step says. The logbook is thrown away when you quit.",
        unit=arrival.unit,
    )
    options = [
        Option(
            _("Find the fault"),
            lambda: job_page(start_job(bench, arrival)),
            _("Follow the steps; F1 explains every screen"),
        ),
        Option(_("Look around"), lambda: None, _("The unit is also due for an inspection")),
    ]
    return Menu(_("fieldkit: demo"), options, intro)
