"""The failure rates that plans and jobs use: the catalog's, updated by the logbook."""

from fieldkit.catalog import Catalog
from fieldkit.reliability.rates import posterior_rates
from fieldkit.workbench.bench import Workbench


def learned_rates(bench: Workbench, catalog: Catalog) -> dict[str, float]:
    """Each subsystem's posterior mean, in failures per 10^6 hours."""
    if not bench.logbook_path.exists():
        return dict(catalog.rates)
    from fieldkit.logbook.fleet import Fleet

    return posterior_rates(
        catalog, *Fleet(bench.logbook, catalog.id).totals(catalog.learned_through)
    )
