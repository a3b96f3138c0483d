"""Zotek's Bluetooth meters, sold as Aneng, BSIDE and ZOYI: the state of the LCD, scrambled.

There is no checksum. But wherever the start of a frame falls inside another, it makes digits or
symbols that no LCD shows, so a frame that was cut short does not decode.
"""

from fieldkit.i18n import N_
from fieldkit.instruments.driver import FrameDriver
from fieldkit.instruments.links.base import LineSettings
from fieldkit.instruments.protocols.lcd import glyphs, lit, spelt_reading
from fieldkit.instruments.protocols.owon_ble import BDM_PROFILE
from fieldkit.instruments.reading import Reading

KEY = bytes.fromhex("41217355a2c1327166aa3b")
SIZES = {b"\x1b\x84\x70": 11, b"\x1b\x84\x71": 10}
"""By the start of a frame of type 3 and of type 2."""
GLYPHS = glyphs("7b0a5d4f2e67774a7f6f 31 00 04 7e133517 7574", "0123456789L -AutoEF")
# By size. Bit 2 of type 2's byte 3 is REL in one source, and a warning of high voltage in another.
SYMBOLS = {
    11: {
        3: "continuity - rel low_battery",
        7: "diode degC degF hold - - - -",
        8: "n m u F ac % min max",
        9: "A dc m V M k ohm Hz",
        10: "m u - auto",
    },
    10: {
        3: "continuity modes hold low_battery",
        8: "u A diode F ac dc V n",
        9: "degC degF Hz % M m k ohm",
    },
}


def decode(frame: bytes) -> Reading | None:
    if SIZES.get(frame[:3]) != len(frame):
        return None
    plain = bytes(byte ^ key for byte, key in zip(frame, KEY, strict=False))
    symbols, text = lit(plain, SYMBOLS[len(frame)]), ""
    # Byte 10 has no high nibble, and its prefixes are those of amps.
    if len(plain) == 11 and plain[10] & (0xF0 if "A" in symbols else 0xFC):
        return None
    for place in range(3, 7):
        digit = GLYPHS.get(plain[place] >> 5 << 4 | plain[place + 1] & 15)
        if digit is None:
            return None
        text += ("." if place > 3 and plain[place] & 16 else "") + digit
    return spelt_reading(symbols, text, bool(plain[3] & 16), range_known=len(frame) == 11)


class ZotekBle(FrameDriver):
    id = "zotek-ble"
    line = LineSettings(9600)
    bluetooth = BDM_PROFILE
    hint = N_("Switch it on, and turn its Bluetooth on.")
    decode = staticmethod(decode)

    def size_of(self, start: bytes) -> int:
        return SIZES.get(start, 3)
