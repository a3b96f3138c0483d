"""The equipment model and its validation."""

from fieldkit.catalog.measure import Measure
from fieldkit.catalog.model import Catalog, Check, Subsystem
from fieldkit.catalog.reader import parse_catalog, read_catalog

__all__ = ["Catalog", "Check", "Measure", "Subsystem", "parse_catalog", "read_catalog"]
