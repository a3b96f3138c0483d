"""What a laptop and the hub agree on: the routes, the limits, and how they compare holdings.

A part is the set of ids that begin with some hex digits. Comparing two equal sets costs one
digest, however large they are.
"""

from bisect import bisect_left
from collections.abc import Callable, Iterable, Mapping
from hashlib import sha256

from fieldkit.files import MEGABYTE
from fieldkit.logbook.statements import BatchSummary, Oversized
from fieldkit.sync.payload import MAX_BATCH_BYTES

CHALLENGE, COMPARE, FETCH, STORE = "/v1/challenge", "/v1/compare", "/v1/fetch", "/v1/store"
COMPARE_SIZES, FETCH_PIECE, STORE_PIECE = "/v2/compare", "/v2/fetch-piece", "/v2/store-piece"
"""A hub has these routes if its challenge comes with `"resumes": true`."""
AUTHORIZATION = "Fieldkit"

PAGE_BYTES = 2 * MEGABYTE
"""A message is closed once it holds this much, however fast the link is."""
PAGE_BATCHES = 500
MAX_MESSAGE_BYTES = PAGE_BYTES + MAX_BATCH_BYTES + MEGABYTE
SMALLEST_PIECE = 1000
"""Only the last piece of a batch may be smaller."""


def is_size(value: object) -> bool:
    return type(value) is int and 0 <= value <= MAX_MESSAGE_BYTES


def request_text(route: str, challenge: str, body_digest: str) -> bytes:
    """What a request's signature covers."""
    return f"{route}\n{challenge}\n{body_digest}".encode()


LISTED_UP_TO = 64
PARTS_PER_QUESTION = 256
MAX_PARTS = 100_000  # enough for four million batches, and it ends a talk with a faulty peer

Differences = Mapping[str, list[BatchSummary] | None]
"""For each part that differs, the peer's summaries; or None if they are too many to list."""


class Holdings:
    def __init__(self, summaries: Iterable[BatchSummary]) -> None:
        self._summaries = {summary.id: summary for summary in summaries}
        self._ids = sorted(self._summaries)

    def _part(self, prefix: str) -> list[str]:
        return self._ids[bisect_left(self._ids, prefix) : bisect_left(self._ids, prefix + "g")]

    def digest(self, prefix: str) -> str:
        return sha256("".join(self._part(prefix)).encode()).hexdigest()[:32]

    def answer(self, digests: Mapping[str, str]) -> Differences:
        differing = {p: self._part(p) for p, digest in digests.items() if digest != self.digest(p)}
        return {
            prefix: [self._summaries[name] for name in ids] if len(ids) <= LISTED_UP_TO else None
            for prefix, ids in differing.items()
        }

    def compare(
        self, ask: Callable[[dict[str, str]], Differences]
    ) -> tuple[list[BatchSummary], list[BatchSummary]]:
        """What only this side holds, and what only the peer holds, each in order of arrival."""
        ours: list[BatchSummary] = []
        theirs: list[BatchSummary] = []
        waiting, asked = [""], 0
        while waiting:
            now, waiting = waiting[:PARTS_PER_QUESTION], waiting[PARTS_PER_QUESTION:]
            if (asked := asked + len(now)) > MAX_PARTS:
                raise Oversized
            answer = ask({prefix: self.digest(prefix) for prefix in now})
            for prefix in filter(answer.__contains__, now):
                if (listed := answer[prefix]) is None:
                    waiting += [prefix + digit for digit in "0123456789abcdef"]
                    continue
                lacking = set(self._part(prefix)) - {summary.id for summary in listed}
                ours += [self._summaries[name] for name in lacking]
                theirs += [summary for summary in listed if summary.id not in self._summaries]
        return sorted(ours), sorted(theirs)
