"""How much to put into one request to the hub, and how long to wait for its answer.

The kernel takes a large send at once, however slowly the link then drains it. So only an answer
shows that bytes have arrived, and the link is judged by whole requests alone.
"""

from fieldkit.sync.protocol import MAX_MESSAGE_BYTES, SMALLEST_PIECE

AIM_SECONDS = 6.0
"""How long a request should take. A cut loses one request, and each has its overhead."""
OVERHEAD_BYTES = 600
GRACE_SECONDS = 10.0
"""The time that the hub gets for its own work."""
FIRST_BYTES = 8_000
LEAP_BYTES = 40_000
"""How far a quick small request is believed. A slow link may pass a short burst at once."""


class Pace:
    def __init__(self) -> None:
        self.size = FIRST_BYTES
        """The bytes that the next request and its answer should carry."""
        self._has_lost = False
        self._last_seconds = 0.0
        self._silences = 0

    def carried(self, size: int, seconds: float) -> None:
        fitting = (size + OVERHEAD_BYTES) * AIM_SECONDS / max(seconds, 1e-6) - OVERHEAD_BYTES
        if seconds > AIM_SECONDS:
            # The delay may be the hub's, and tiny requests would only multiply it.
            self.size = min(self.size, max(int(fitting), FIRST_BYTES))
        else:
            grown = 1.25 * size if self._has_lost else max(8 * size, LEAP_BYTES)
            self.size = max(self.size, int(min(fitting, grown, MAX_MESSAGE_BYTES)))
        self._last_seconds, self._silences = seconds, 0

    def lost(self, *, silently: bool) -> None:
        self.size = max(SMALLEST_PIECE, min(self.size // 2, FIRST_BYTES))
        self._has_lost = True
        self._silences += silently

    def wait(self, size: int) -> float:
        """The seconds of silence after which a request of this size counts as lost."""
        sending = AIM_SECONDS * size / max(self.size, FIRST_BYTES)
        usual = min(self._last_seconds, 10 * AIM_SECONDS)
        return GRACE_SECONDS * (1 << min(self._silences, 3)) + 1.5 * max(sending, usual)


class Portion:
    """How many things to ask for at once, when their size shows only in the answer."""

    def __init__(self, pace: Pace) -> None:
        self._pace, self._count = pace, 4
        self._unanswered = 0

    def take(self, most: int) -> int:
        if self._unanswered:
            self._count = max(1, self._unanswered // 8)
        self._unanswered = min(self._count, most)
        return self._unanswered

    def answered(self, size: int) -> None:
        fitting = self._unanswered * self._pace.size // max(size, 1)
        self._count = max(1, min(fitting, max(self._count, 8 * self._unanswered)))
        self._unanswered = 0
