"""The flags that `simulate` and `optimise` share."""

import functools
from collections.abc import Callable
from dataclasses import dataclass, fields
from typing import TYPE_CHECKING, Any

import click

from fieldkit.cli.options import IDS, number_option
from fieldkit.cli.output import warn
from fieldkit.workbench.bench import Workbench

if TYPE_CHECKING:
    from fieldkit.catalog import Catalog
    from fieldkit.reliability.policy import System
    from fieldkit.reliability.simulation import Effort

MOST_RUNS_FOR_PRECISION = 1_000_000


@dataclass(frozen=True)
class MaintenanceFlags:
    """The flags as they were given."""

    maintain: tuple[str, ...]
    level: float | None
    every: float | None
    years: float
    inspection_price: float | None
    cv: float | None
    field: bool
    runs: int | None
    precision: float | None
    seed: int
    confidence: str

    def effort(self, runs: int, precision: float) -> "Effort":
        """`runs` and `precision` are the defaults, which hold if neither flag is given."""
        from fieldkit.reliability.simulation import Effort
        from fieldkit.workbench.rates import checked_confidence

        confidence = checked_confidence(self.confidence)
        if self.runs is None and self.precision is None:
            return Effort(runs, precision, self.seed, confidence)
        runs = MOST_RUNS_FOR_PRECISION if self.runs is None else self.runs
        return Effort(runs, self.precision, self.seed, confidence)

    def system(self, bench: Workbench, catalog: "Catalog") -> "System":
        from fieldkit.present.maintenance import field_fit_lines
        from fieldkit.workbench.maintenance import lives_used, system_of

        lives = lives_used(catalog, bench if self.field else None)
        for line in field_fit_lines(lives):
            warn(line)
        price = self.inspection_price
        return system_of(catalog, lives, self.years, inspection_price=price, cv=self.cv)


_OPTIONS = (
    click.option(
        "--maintain",
        type=IDS,
        default="",
        help='The subsystems kept on condition, each as ID or ID=LEVEL; or "all".',
    ),
    number_option("--level", help="The wear that calls for service; else the catalog's."),
    number_option("--every", metavar="HOURS", help="The inspection period; else the catalog's."),
    number_option("--years", default=20, show_default=True, help="Years of 8760 h in each run."),
    number_option("--inspection-price", help="The price of an inspection; else the catalog's."),
    number_option("--cv", help="A coefficient of variation for every DN life."),
    click.option("--field", is_flag=True, help="Fit the life laws from the logbook."),
    click.option("--runs", type=int, help="Make this many runs; with --precision, at most."),
    number_option("--precision", help="Run until the intervals are this narrow: 0.01 is ±1%."),
    click.option("--seed", default=1, show_default=True, help="The same seed repeats a result."),
    click.option("--confidence", default="0.95", show_default=True, help="Of the intervals."),
)


def maintenance_options(command: Callable[..., None]) -> Callable[..., None]:
    """Adds the flags, and hands them to the command as one argument, `flags: MaintenanceFlags`."""

    @functools.wraps(command)
    def gathered(*arguments: Any, **others: Any) -> None:
        own = {field.name: others.pop(field.name) for field in fields(MaintenanceFlags)}
        command(*arguments, flags=MaintenanceFlags(**own), **others)

    for option in reversed(_OPTIONS):
        gathered = option(gathered)
    return gathered
