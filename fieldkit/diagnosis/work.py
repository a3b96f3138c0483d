"""What each check and replacement takes, as arrays."""

import numpy as np

from fieldkit.catalog import Catalog
from fieldkit.diagnosis.bits import Flags


class Costs:
    def __init__(self, catalog: Catalog) -> None:
        def needs(lists: list[tuple[str, ...]]) -> Flags:
            flags = [[name in names for name in catalog.setup] for names in lists]
            return np.array(flags, bool).reshape(len(lists), len(catalog.setups))

        setups = catalog.setups
        self.check_minutes = np.array([check.minutes for check in catalog.checks], float)
        self.usual_minutes = float(np.median(self.check_minutes)) if catalog.checks else 0.0
        self.replace_minutes = np.array(
            [part.repair_minutes + catalog.verify_minutes for part in catalog.subsystems], float
        )
        self.swappable = np.array([part.swap for part in catalog.subsystems], bool)
        self.setup_minutes = np.array([s.minutes + s.restore_minutes for s in setups], float)
        """For doing it, and for undoing it later."""
        self.transient = np.array([not setup.lasting for setup in setups], bool)
        self.check_needs = needs([check.setups for check in catalog.checks])
        self.replace_needs = needs([part.setups for part in catalog.subsystems])
        groups = [tuple(s.id for s in setups if s.group and s.group == o.group) for o in setups]
        self.check_ends = self.check_needs @ needs(groups) & ~self.check_needs
        """Per check, the set-ups that its own put an end to."""
