"""What Fluke's handhelds share: an acknowledge digit ahead of each line of data."""

import re

from fieldkit.i18n import N_
from fieldkit.instruments.dialogue import TextDriver
from fieldkit.instruments.reading import Reading

ACKNOWLEDGES = {"0": "ignore", "1": "error", "2": "error", "5": "no_value"}


class Fluke(TextDriver):
    """Sends only `ID`, `QM` and `QDDA`: other commands reset the meter or press its keys."""

    seconds = 1.5
    ending = terminator = b"\r"
    identity_query = "ID"
    hint = N_("Switch it on, and seat the infrared cable the right way up.")

    _accepted = False

    def decode_data(self, text: str) -> Reading | None:
        raise NotImplementedError

    def decode(self, text: str) -> Reading | None:
        if text in ACKNOWLEDGES:
            self._accepted = text == "0"
            return Reading.of(ACKNOWLEDGES[text])
        if not self._accepted:
            return None  # joined in the middle, so its first digits may be missing
        named = re.fullmatch(r"FLUKE [^,]+,[^,]+,.*", text, re.I)
        reply = Reading.of("identity") if named else self.decode_data(text)
        self._accepted = reply is None
        return reply
