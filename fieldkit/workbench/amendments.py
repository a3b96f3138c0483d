"""A catalog's keys, amended until its cases no longer contradict them.

Each amendment changes what the next is judged against, so they are made in rounds: limits first,
then links that all units show, then those that some show, and last the errors that remain.
"""

import itertools
import math
from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

from fieldkit.catalog import Catalog, parse_catalog
from fieldkit.catalog.faults import Failure
from fieldkit.catalog.links import members
from fieldkit.catalog.reader import flat_document
from fieldkit.catalog.rules import RawTable
from fieldkit.catalog.writer import catalog_text
from fieldkit.diagnosis.cases import Case
from fieldkit.diagnosis.contradictions import (
    SPLIT_MARK,
    Cause,
    Contradiction,
    Limits,
    Link,
    Misleading,
    contradictions,
)
from fieldkit.diagnosis.sharing import borrowed_cases

_MOST_ROUNDS = 50


class Amended(NamedTuple):
    keys: RawTable
    written: list[Contradiction]
    left: list[Contradiction]
    """The contradictions that the designer must settle."""


def amended(catalog: Catalog, cases: Sequence[Case]) -> Amended:
    """The catalog's keys after all rounds, with the contradictions that they answer and leave."""
    keys, written = flat_document(catalog), list[Contradiction]()
    borrowed = [each.case for each in borrowed_cases(catalog, cases)]
    seen, origins = {case.subsystem for case in cases}, catalog.origins
    found = contradictions(catalog, cases)
    for _round in range(_MOST_ROUNDS):
        answerable = found
        if borrowed:  # a link that one module shows is written for its likes too
            links = contradictions(catalog, [*cases, *borrowed])
            answerable = [
                replace(each, pooled=len(origins.alike("subsystem", each.failure.subsystem)) > 1)
                for each in links
                if isinstance(each, Link)
            ]
            answerable += [finding for finding in found if not isinstance(finding, Link)]
        if not (due := _due([finding for finding in answerable if not finding.doubt])):
            break
        _Amender(catalog, keys).write(due)
        written += (f for f in due if not isinstance(f, Link) or f.failure.subsystem in seen)
        catalog = parse_catalog(catalog_text(keys | {"learned_through": {}}))
        found = contradictions(catalog, cases)
    return Amended(keys, written, found)


def _due(found: list[Contradiction]) -> Sequence[Contradiction]:
    """The contradictions to answer in this round."""
    links = [finding for finding in found if isinstance(finding, Link)]
    commonest: dict[tuple[str, str | None], Link] = {}
    for link in links:
        commonest.setdefault((link.failure.subsystem, link.failure.fault), link)
    limits = [finding for finding in found if isinstance(finding, Limits)]
    return limits or [link for link in links if link.whole] or [*commonest.values()] or found


class _Amender:
    def __init__(self, catalog: Catalog, keys: RawTable) -> None:
        """`catalog` is what `keys` said when the round began."""
        self.catalog, self.keys = catalog, keys
        self._declared: dict[str, RawTable] = {}

    def _entry(self, kind: str, name: str) -> RawTable:
        entries: list[RawTable] = self.keys[kind]
        return next(entry for entry in entries if entry["id"] == name)

    def write(self, findings: Sequence[Contradiction]) -> None:
        for finding in findings:
            match finding:
                case Limits(proposed=proposed) if proposed:
                    measure = self._entry("check", finding.check)["measure"]
                    measure.pop("tolerance", None)
                    measure |= proposed.measure.model_dump(
                        include={"min", "max"}, exclude_none=True
                    )
                case Link(whole=False):
                    self._split(finding)
                case Link() if self._fits_detects(finding):
                    self._detect(finding)
                case Link():
                    shows = self._fault_of(finding.failure).setdefault("shows", {})
                    shows[finding.check] = finding.seen
                case Misleading():
                    self._entry("check", finding.check)[finding.key] = finding.learned
                case Cause():
                    self._entry("symptom", finding.symptom)["causes"].append(finding.subsystem)

    def _fits_detects(self, link: Link) -> bool:
        """Whether a list in `detects` says just this, and changes nothing else."""
        catalog, name = self.catalog, link.failure.subsystem
        check = catalog.check[link.check]
        return not (
            any(name in (f.subsystem, *f.loads, *f.destroys) for f in catalog.faults)
            or (check.at and any(catalog.links.redundant))
            or (check.outcomes and link.seen not in ("pass", "fail"))
        )

    def _detect(self, link: Link) -> None:
        catalog, entry = self.catalog, self._entry("check", link.check)
        if entry.pop("at", None):
            seen = members(catalog.detected_by(catalog.check[link.check]))
            entry["detects"] = [catalog.subsystems[part].id for part in seen]
        detects = entry.setdefault("detects", [])
        (detects.remove if link.seen == "pass" else detects.append)(link.failure.subsystem)

    def _new_fault(self, failure: Failure, share: float) -> RawTable:
        """Declare a copy of a failure with another share, and return its entry."""
        faults = self.keys.setdefault("fault", [])
        stem = (failure.fault or failure.subsystem).split(SPLIT_MARK)[0][:180]
        taken = {fault["id"] for fault in faults}
        names = (f"{stem}{SPLIT_MARK}{number}" for number in itertools.count(1))
        fault: RawTable = {"id": next(name for name in names if name not in taken)}
        fault |= {"subsystem": failure.subsystem, "share": share}
        fault |= {key: [*getattr(failure, key)] for key in ("loads", "destroys")}
        fault = {key: value for key, value in fault.items() if value != []}
        faults.append(fault | {"shows": dict(failure.shows)})
        self.keys["format"] = max(self.keys["format"], 2)
        return self._entry("fault", fault["id"])

    def _fault_of(self, failure: Failure) -> RawTable:
        """A failure's entry. An ordinary failure is first declared, with all of its share."""
        if failure.fault:
            return self._entry("fault", failure.fault)
        if failure.subsystem not in self._declared:
            self._declared[failure.subsystem] = self._new_fault(failure, round(failure.share, 12))
        return self._declared[failure.subsystem]

    def _split(self, link: Link) -> None:
        failure = link.failure
        share = math.floor(failure.share * link.share * 1000) / 1000
        self._new_fault(failure, share)["shows"] |= {link.check: link.seen, **link.along}
        if failure.fault:
            self._entry("fault", failure.fault)["share"] = round(failure.share - share, 12)
