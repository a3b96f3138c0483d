"""What the fault matrix alone says: which faults show, and which can be told apart."""

import math
from dataclasses import dataclass, replace

from fieldkit.catalog import Catalog
from fieldkit.diagnosis.planners.space import Space
from fieldkit.diagnosis.problem import Problem


@dataclass(frozen=True)
class Group:
    """Subsystems that no check tells apart."""

    subsystems: tuple[str, ...]
    share: float
    """Of all failures."""


@dataclass(frozen=True)
class Coverage:
    detection: float
    """The share of failures that fail some check."""
    isolation: float
    """The share of failures that checks detect and narrow to one subsystem."""
    undetected: tuple[str, ...]
    ambiguity_groups: tuple[Group, ...]
    """The largest share first. Two or more undetected subsystems are a group too."""


@dataclass(frozen=True)
class Loop:
    subsystems: tuple[str, ...]
    mode: str | None
    """The first mode in which it is closed; None if it always is."""
    told_apart: bool
    """Whether checks isolate its members from one another all the same."""


def coverage(problem: Problem) -> Coverage:
    alike: dict[bytes, list[int]] = {}
    for index, row in enumerate(Space(replace(problem, swappable=0, healthy=0.0)).packed):
        alike.setdefault(row.tobytes().rstrip(b"\0"), []).append(index)

    def group(indices: list[int]) -> Group:
        share = math.fsum(problem.weights[index] for index in indices) / math.fsum(problem.weights)
        return Group(tuple(problem.subsystems[index] for index in indices), share)

    detected = [indices for failed, indices in alike.items() if failed]
    groups = [group(indices) for indices in alike.values() if len(indices) > 1]
    return Coverage(
        detection=group([index for indices in detected for index in indices]).share,
        isolation=group([indices[0] for indices in detected if len(indices) == 1]).share,
        undetected=group(alike.get(b"", [])).subsystems,
        ambiguity_groups=tuple(sorted(groups, key=lambda group: -group.share)),
    )


def loops(catalog: Catalog, covered: Coverage) -> tuple[Loop, ...]:
    group_of = {
        name: group.subsystems[0] for group in covered.ambiguity_groups for name in group.subsystems
    }
    found: dict[tuple[str, ...], str | None] = {}
    for mode in (None, *catalog.mode):
        # Subsystems feed each other exactly when the same ones lie upstream of them.
        by_upstream: dict[int, list[str]] = {}
        for name, upstream in zip(catalog.subsystem, catalog.links.upstream(mode), strict=True):
            by_upstream.setdefault(upstream, []).append(name)
        for names in by_upstream.values():
            if len(names) > 1:
                found.setdefault(tuple(names), mode)
    return tuple(
        Loop(names, mode, len({group_of.get(name, name) for name in names}) == len(names))
        for names, mode in found.items()
    )
