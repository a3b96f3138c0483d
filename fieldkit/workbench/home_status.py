"""What the home screen says of the logbook, and the chores done while it shows."""

import contextlib
from collections.abc import Callable
from dataclasses import dataclass

from fieldkit.errors import FieldkitError
from fieldkit.logbook.index import INDEX
from fieldkit.workbench.backups import back_up_if_due
from fieldkit.workbench.bench import Workbench
from fieldkit.workbench.catalogs import find_catalog
from fieldkit.workbench.plans import improve_plan
from fieldkit.workbench.rates import learned_rates
from fieldkit.workbench.trust import undelivered
from fieldkit.workbench.wear import due
from fieldkit.workbench.work import find_work


@dataclass(frozen=True)
class HomeStatus:
    open: list[str]
    """The units with an open job or inspection, newest first."""
    due: list[str]
    """The units that are due for work, most urgent first."""
    undelivered: int


def home_status(bench: Workbench, progress: Callable[[float], object] | None = None) -> HomeStatus:
    bench.logbook.refresh(INDEX, progress)
    lists = (find_work(bench, kind, only_open=True, most=10) for kind in ("job", "inspection"))
    in_work = dict.fromkeys(work.unit for found in lists for work in found)
    wanted = dict.fromkeys(item.unit for item in due(bench))
    return HomeStatus([*in_work], [*wanted], undelivered(bench))


def do_chores(bench: Workbench, stop: Callable[[], bool]) -> None:
    """Back up, then search in full for the plan of the equipment last used, until `stop()`."""
    back_up_if_due(bench)
    if bench.settings.equipment and not stop():
        with contextlib.suppress(FieldkitError):  # starting a job says what is wrong with it
            catalog = find_catalog(bench, bench.settings.equipment)
            improve_plan(bench, catalog, learned_rates(bench, catalog), stop)
