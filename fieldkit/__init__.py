"""fieldkit: a field diagnostic assistant.

The names below load on first use, so that the command line starts without them.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from fieldkit.diagnosis.job import Job
    from fieldkit.diagnosis.steps import Situation
    from fieldkit.errors import FieldkitError
    from fieldkit.workbench.cases import load_cases
    from fieldkit.workbench.catalogs import load_catalog

__all__ = ["FieldkitError", "Job", "Situation", "load_cases", "load_catalog"]

_MODULES = {
    "FieldkitError": "fieldkit.errors",
    "Job": "fieldkit.diagnosis.job",
    "Situation": "fieldkit.diagnosis.steps",
    "load_cases": "fieldkit.workbench.cases",
    "load_catalog": "fieldkit.workbench.catalogs",
}


def __getattr__(name: str) -> Any:
    if name not in _MODULES:
        raise AttributeError(f"module 'fieldkit' has no attribute {name!r}")
    return getattr(import_module(_MODULES[name]), name)
