"""What the home screen says of the logbook, and the chores done while it shows."""

import contextlib
from collections.abc import Callable
from dataclasses import dataclass

from fieldkit.errors import FieldkitError
from fieldkit.workbench.backups import back_up_if_due
from fieldkit.workbench.bench import Workbench
from fieldkit.workbench.catalogs import find_catalog
from fieldkit.workbench.history import find_jobs
from fieldkit.workbench.inspection import list_rounds
from fieldkit.workbench.plans import improve_plan
from fieldkit.workbench.rates import learned_rates
from fieldkit.workbench.trust import undelivered
from fieldkit.workbench.wear import due


@dataclass(frozen=True)
class Standing:
    open: list[str]
    """The units with an open job or round, newest first."""
    due: list[str]
    """The units that are due for work, most urgent first."""
    undelivered: int


def standing(bench: Workbench) -> Standing:
    jobs = [job["unit"] for job in reversed(find_jobs(bench, only_open=True, last=10))]
    rounds = [summary.unit for summary in list_rounds(bench, only_open=True, most=10)]
    wanted = [item.unit for item in due(bench)]
    return Standing([*dict.fromkeys(jobs + rounds)], [*dict.fromkeys(wanted)], undelivered(bench))


def do_chores(bench: Workbench, stop: Callable[[], bool]) -> None:
    """Back up, then search in full for the plan of the equipment last used, until `stop()`."""
    back_up_if_due(bench)
    if bench.settings.equipment and not stop():
        with contextlib.suppress(FieldkitError):  # starting a job says what is wrong with it
            catalog = find_catalog(bench, bench.settings.equipment)
            improve_plan(bench, catalog, learned_rates(bench, catalog), stop)
