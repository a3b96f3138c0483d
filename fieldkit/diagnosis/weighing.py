"""Steps by belief: whichever action tells the most for each minute that it may waste."""

import numpy as np

from fieldkit.diagnosis.belief import Belief
from fieldkit.diagnosis.equipment import Equipment, Floats, as_flags
from fieldkit.diagnosis.evidence import Evidence
from fieldkit.diagnosis.steps import Step

MOST_REPEATS = 4  # of one check between replacements; an error that persists is not chance
LEAST_BITS = 0.01  # a check that tells less is not worth the technician's patience
# A part that may not be swapped on suspicion waits until its group is all but certain; or, where
# the best check left can mislead too, until it is more likely than not.
CERTAIN, LIKELY = 0.9, 0.5
HOPELESS = 0.02
PULL_PENALTY = 1.3  # pulling a good module costs a spare and a risk, besides its minutes


def entropy(chance: Floats) -> Floats:
    """The bits in a yes or no."""
    yes = np.clip(chance, 1e-12, 1 - 1e-12)
    bits: Floats = -yes * np.log2(yes) - (1 - yes) * np.log2(1 - yes)
    return bits


def check_minutes(evidence: Evidence) -> Floats:
    """What each check costs now, with the set-ups that it still needs."""
    equipment = evidence.equipment
    setups = np.array(equipment.setups_left(evidence.setups_done))
    minutes: Floats = equipment.minutes + equipment.needs @ setups
    return minutes


def _check_worth(evidence: Evidence, belief: Belief) -> Floats:
    """Per check, the information about the faults in its result, per minute."""
    equipment, failing = evidence.equipment, belief.should_fail
    false_pass, false_fail = equipment.false_pass, equipment.false_fail
    bits = entropy(failing * (1 - false_pass) + (1 - failing) * false_fail)
    bits -= failing * entropy(false_pass) + (1 - failing) * entropy(false_fail)
    bits[[check for check, count in evidence.repeats.items() if count >= MOST_REPEATS]] = 0
    return np.where(
        evidence.at_hand & (bits >= LEAST_BITS), bits / (check_minutes(evidence) + 0.01), 0
    )


def _accused(evidence: Evidence, belief: Belief) -> Floats:
    """Per subsystem, the chance of a fault in the group that no check at hand can split."""
    equipment = evidence.equipment
    signatures = np.packbits(equipment.fails[: equipment.size] & evidence.at_hand, axis=1)
    groups: dict[bytes, int] = {}
    group = [groups.setdefault(row.tobytes(), len(groups)) for row in signatures]
    return np.bincount(group, belief.faulty)[group].astype(float)


def _needed(equipment: Equipment, checks: Floats) -> float:
    if not checks.any():
        return 0
    best = equipment.catalog.checks[checks.argmax()]
    return LIKELY if best.false_pass or best.false_fail else CERTAIN


def weighed_step(evidence: Evidence, belief: Belief) -> Step | None:
    """The best check, replacement or verification; None if nothing more can be done here."""
    equipment, faulty = evidence.equipment, belief.faulty
    if belief.working >= 0.5:
        return Step("verify")
    checks = _check_worth(evidence, belief)
    replaceable = as_flags([evidence.replaceable], equipment.size)[0]
    accused = _accused(evidence, belief)
    if belief.within(replaceable) < HOPELESS:
        # It cannot be mended here, so check only until there is something to report.
        if max(accused.max(), belief.unknown_fault) >= CERTAIN or not checks.any():
            return None
        replaceable[:] = False

    # A replacement is a test too. Its minutes are wasted only if the part was good.
    waste = (1 - np.minimum(faulty, 1 - 1e-9)) * (equipment.replace_minutes + 0.01) * PULL_PENALTY
    allowed = equipment.swappable | (accused >= _needed(equipment, checks))
    swaps = np.where(replaceable & allowed & (faulty > 1e-4), entropy(faulty) / waste, 0)
    if swaps.any() and swaps.max() >= checks.max(initial=0):
        return Step("replace", equipment.problem.subsystems[swaps.argmax()])
    return Step("check", equipment.problem.checks[checks.argmax()].id) if checks.any() else None
