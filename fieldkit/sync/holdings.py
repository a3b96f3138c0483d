"""What each laptop is known to hold, from its signed word, and so what a bundle can leave out.

A *series* is the signed batches of one signer, in their order of arrival. That order is nearly
always the same on every laptop, so a count says which of them a laptop holds. A digest proves it.
Where the digest does not fit, the laptop is taken to hold none of that series.
"""

from collections import defaultdict
from collections.abc import Iterable
from hashlib import sha256
from typing import Any, NamedTuple

from fieldkit.logbook import signatures
from fieldkit.logbook.statements import HOLDINGS, RULINGS, SEAL, UNKEPT, BatchSummary, Statement
from fieldkit.logbook.store import Logbook
from fieldkit.sync.trust import Trust

FEW_RECORDS = 500
"""So few cost nothing to carry. A logbook of this size goes whole, and serves any new laptop."""
_IN_EVERY_BUNDLE = (*RULINGS, SEAL)
_RECENT = 8
"""How many of a laptop's last statements of its holdings are looked at."""


class Mark(NamedTuple):
    """How much of one series a laptop holds."""

    length: int
    last: str
    digest: str

    @classmethod
    def of(cls, ids: list[str]) -> "Mark":
        return cls(len(ids), ids[-1][:8], sha256("".join(sorted(ids)).encode()).hexdigest()[:16])


class Claim(NamedTuple):
    """A statement of holdings."""

    summary: BatchSummary
    number: int
    marks: dict[str, Mark]


def _series_name(signer: str) -> str:
    return signer[:11]


def _has_types(value: Any, *types: type) -> bool:
    return type(value) is list and (*map(type, value),) == types


def _claim(summary: BatchSummary, statement: Statement) -> Claim | None:
    number, holds = statement.data.get("number"), statement.data.get("holds")
    if type(number) is not int or type(holds) is not dict:
        return None
    if not all(_has_types(mark, int, str, str) and mark[0] > 0 for mark in holds.values()):
        return None
    return Claim(summary, number, {name: Mark(*mark) for name, mark in holds.items()})


class FleetHoldings:
    """The batches of one logbook, and which of them the other laptops hold."""

    def __init__(self, logbook: Logbook, trust: Trust) -> None:
        self._logbook, self._trust = logbook, trust
        self.held = signatures.summaries(logbook)
        self._series: dict[str, list[str]] = defaultdict(list)
        stated: dict[str, list[BatchSummary]] = defaultdict(list)
        for summary in self.held:
            if summary.kind in _IN_EVERY_BUNDLE or trust.bars(summary):
                continue
            if summary.kind == HOLDINGS:
                stated[summary.signer].append(summary)
            else:
                self._series[_series_name(summary.signer)].append(summary.id)
        self._claims = {
            key: self._current(found if key in trust.own else found[-_RECENT:])
            for key, found in stated.items()
        }

    def _current(self, summaries: list[BatchSummary]) -> list[Claim]:
        """Of one key's statements, the newest, and those of a clone or a restored laptop."""
        stated = (_claim(each, signatures.statement_of(self._logbook, each)) for each in summaries)
        claims = sorted(filter(None, stated), key=lambda claim: -claim.number)
        if not claims:
            return []
        newest, own = claims[0], _series_name(claims[0].summary.signer)
        followed = {name[:8] for name in self._proven(own, newest.marks.get(own))}
        return [
            claim
            for claim in claims
            if claim.number == newest.number
            or (own in claim.marks and claim.marks[own].last not in followed)
        ]

    def _proven(self, series: str, mark: Mark | None) -> list[str]:
        ids = self._series.get(series, [])[: mark.length] if mark else []
        return ids if mark and ids and Mark.of(ids).digest == mark.digest else []

    def _number(self, key: str) -> int:
        return max((claim.number for claim in self._claims.get(key, [])), default=0)

    def statement(self, key: str) -> dict[str, Any] | None:
        """What this logbook should state under its key; None if that is stated already."""
        marks = {name: Mark.of(ids) for name, ids in self._series.items()}
        number = self._number(key)
        newest = [claim for claim in self._claims.get(key, []) if claim.number == number]
        if newest and all(claim.marks == marks for claim in newest):
            return None
        return {"number": number + 1, "holds": marks}

    def is_overdue(self, key: str) -> bool:
        """Whether the fleet uses sticks, and this logbook has grown since it said what it holds."""
        seqs = [claim.summary.seq for claim in self._claims.get(key, [])]
        return bool(self._claims) and (not seqs or self._logbook.last_seq > max(seqs) + FEW_RECORDS)

    def extent(self, key: str) -> list[int]:
        """How much a key has signed, so that it shows if the key is used again."""
        return [len(self._series.get(_series_name(key), [])), self._number(key)]

    def in_use(self, keys: Iterable[str]) -> list[str]:
        """Without the keys that were replaced by a new one, or were made for a single bundle."""
        given_up = set()
        for key in self._trust.members:
            introductions = self._trust.introductions(key)
            single_use = introductions and all(each.data.get(UNKEPT) for each in introductions)
            if single_use and key not in self._claims:
                given_up.add(key)
            for introduction in introductions:
                replaces = introduction.data.get("replaces")
                for old, then in replaces.items() if type(replaces) is dict else ():
                    if _has_types(then, int, int) and all(map(int.__le__, self.extent(old), then)):
                        given_up.add(old)
        return [key for key in keys if key not in given_up]

    def unknown_to(self, key: str) -> set[str]:
        """The ids in all series that a laptop is not known to hold."""
        claims, wanted = self._claims.get(key, []), set[str]()
        for name, ids in self._series.items():
            proven = (len(self._proven(name, claim.marks.get(name))) for claim in claims)
            wanted.update(ids[min(proven, default=0) :])
        return wanted

    def to_carry(self, wanted: set[str] | None = None) -> list[BatchSummary]:
        """A bundle's batches in order: of the series those that are `wanted`, or else all."""
        current = {claim.summary.id for claims in self._claims.values() for claim in claims}
        left_out = set() if wanted is None else set().union(*self._series.values()) - wanted
        carried = [
            summary
            for summary in self.held
            if (summary.id in current if summary.kind == HOLDINGS else summary.id not in left_out)
        ]
        return sorted(carried, key=lambda summary: summary.kind not in RULINGS)

    def ahead(self) -> list[str]:
        """The laptops that hold batches which this logbook would take, and lacks."""
        here = {name: self._series.get(name, []) for name in map(_series_name, self._trust.members)}
        starts = {name: {each[:8] for each in ids} for name, ids in here.items()}
        return [
            key
            for key in self._trust.members
            if any(
                name in here and (mark.length > len(here[name]) or mark.last not in starts[name])
                for claim in self._claims.get(key, [])
                for name, mark in claim.marks.items()
            )
        ]
