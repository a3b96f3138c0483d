"""Telling a deliberate press from a key that is held, or a key or a tap that is doubled.

A terminal never says that a key was let go. A held key repeats after 0.25 to 0.66 s, and then about
30 times a second. Every time here is the one at which the terminal sent the key: keys queue up
while a step is saved, so the time at which one is handled says nothing.
"""

import math
from dataclasses import dataclass

from textual.geometry import Offset
from textual.message import Message

BOUNCE_SECONDS = 0.75  # longer than a held key takes to repeat
SOONEST_REPEAT, REPEAT_GAP = 0.2, 0.1
TYPING_GAP, MOST_TYPED_ALIKE = 0.3, 4
FINGER = Offset(8, 3)  # how far apart two taps at one place can land

MOVING_KEYS = {"up", "down", "left", "right", "pageup", "pagedown", "home", "end"}
MOVING_KEYS |= {"tab", "shift+tab", "backspace", "delete"}


def now() -> float:
    """The time on the clock that Textual stamps keys with."""
    return Message().time


@dataclass
class Run:
    """Presses of one key, or taps at one place, each soon after the one before."""

    target: str | Offset = ""
    page: object = None
    """The page that was in front at the first of them."""
    typed: bool = False
    """Whether the first of them typed a character in a field."""
    began: float = -math.inf
    last: float = -math.inf
    repeats: int = 0
    held: bool = False

    def goes_on(self, target: str | Offset, at: float, within: float) -> bool:
        """Whether this press belongs to the run. If so, it is counted."""
        same = target == self.target
        if isinstance(target, Offset) and isinstance(self.target, Offset):
            apart = target - self.target
            same = abs(apart.x) <= FINGER.x and abs(apart.y) <= FINGER.y
        if not same or at - self.last >= within:
            return False
        # A scanner's two Enters come as fast as repeats do, but without the pause before them.
        self.held |= at - self.last < REPEAT_GAP and at - self.began >= SOONEST_REPEAT
        self.last, self.repeats = at, self.repeats + 1
        return True

    def was_typing(self, next_character_at: float) -> bool:
        """Whether the repeats were the start of a text, such as 1100 after a menu's 1."""
        return self.repeats <= MOST_TYPED_ALIKE and next_character_at - self.last < TYPING_GAP
