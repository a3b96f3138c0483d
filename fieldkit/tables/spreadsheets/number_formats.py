"""What a number format makes of a stored number: a date, a duration, a serial or an amount."""

import math
import operator
import re
from collections.abc import Callable
from datetime import datetime, time, timedelta
from functools import lru_cache

from fieldkit.tables.cells import Cell, Formatted

_TOKEN = re.compile(r'"[^"]*"|[\\_*].|\[[^\]]*\]|general|e[+-]0+|am/pm|.', re.I | re.DOTALL)
_CONDITION = re.compile(r"\[(<=|>=|<>|<|>|=) *(-?[0-9]+(?:\.[0-9]+)?)\]")
_TESTS: dict[str, Callable[[float, float], bool]] = {
    "<": operator.lt,
    "<=": operator.le,
    ">": operator.gt,
    ">=": operator.ge,
    "=": operator.eq,
    "<>": operator.ne,
}
_DIGITS = ("0", "#", "?")
_MULTIPLES = {1: r"k|к|тис\w*|тыс\w*|thousands?", 2: r"M|млн|millions?"}
_LAST_DAY = 2_950_000
_FIRST_LIKELY_DAY = 20_000

# The formats that a workbook names by number alone. Any that is not here shows a plain number.
BUILT_IN = {
    2: "0.00",
    9: "0%",
    10: "0.00%",
    46: "[h]:mm:ss",
    **dict.fromkeys([*range(14, 18), 22, *range(27, 32), 36, *range(50, 59)], "yyyy-mm-dd"),
    **dict.fromkeys([*range(18, 22), *range(32, 36), 45, 47], "h:mm:ss"),
}


def duration_text(days: float) -> str:
    """As hours, minutes and seconds: 1200:30:00."""
    minutes, seconds = divmod(round(abs(days) * 86400), 60)
    return f"{'-' * (days < 0)}{minutes // 60:02}:{minutes % 60:02}:{seconds:02}"


def moment_text(moment: datetime) -> str:
    return str(moment.date() if moment.time() == time() else moment)


def _literal(token: str) -> str:
    """What a token shows of itself. Colours, conditions and padding show nothing."""
    if token.startswith("[$"):
        return token[2:-1].partition("-")[0]
    if token[0] in "[_*":
        return ""
    return token[1:-1] if token[0] == '"' else token.removeprefix("\\")


def _filled(places: list[str], digits: str) -> str:
    """The whole part of a number, set from the right into the places of a format."""
    shown, left = [], sum(token in _DIGITS for token in places)
    for token in reversed(places):
        if token in _DIGITS:
            left -= 1
            taken = digits[-1:] if left else digits
            digits = digits.removesuffix(taken)
            shown.append(taken or "0" * (token == "0"))
        elif token != ",":
            shown.append(_literal(token))
    return "".join(reversed(shown))


class _Section:
    """One of the parts of a format that semicolons divide."""

    def __init__(self, tokens: list[str]) -> None:
        found = next(filter(None, map(_CONDITION.fullmatch, tokens)), None)
        self.condition = (_TESTS[found[1]], float(found[2])) if found else None
        codes = {token.lower() for token in tokens}
        self.elapsed = any(re.fullmatch(r"\[(?:h+|m+|s+)\]", code) for code in codes)
        timed = bool(codes & {"h", "s"})
        self.dated = not self.elapsed and bool(codes & {"d", "y"} or ("m" in codes and not timed))
        self.clock = timed and not (self.elapsed or self.dated)
        self.percent = "%" in codes
        tokens = ["#" if token.lower() in ("general", "@") else token for token in tokens]
        at = [n for n, t in enumerate(tokens) if t in _DIGITS or t[:2].lower() in ("e+", "e-")]
        first, last = (at[0], at[-1] + 1) if at else (0, 0)
        body, tail = tokens[first:last], tokens[last:]
        if tokens[first - 1 : first] == ["."]:
            body, first = ["#", ".", *body], first - 1
        if "?" in body and "/" in body:  # a vulgar fraction
            body = ["0"]
        point = body.index(".") if "." in body else len(body)
        self.whole = [token for token in body[:point] if token[0] not in "eE"]
        self.decimals = body[point:].count("0")
        self.thousands = next((n for n, token in enumerate(tail) if token != ","), len(tail))
        self.before = "".join(map(_literal, tokens[:first]))
        self.after = "".join(map(_literal, tail[self.thousands :]))
        inner = "".join(_literal(token) for token in self.whole if token not in (*_DIGITS, ","))
        self.unit = f"{self.before}{inner}{self.after}".strip()
        padded = self.whole.count("0") > 1
        self.plain = not (self.elapsed or self.dated or self.clock) and not (
            at and (self.unit or padded or self.thousands)
        )
        # 12.1 is shown as 12.10, which may be a serial. With thousands grouped, it is an amount.
        self.ends_in_zeros = self.plain and self.decimals > 1 and {*body} <= {*_DIGITS, "."}

    def cell(self, value: float, epoch: datetime) -> Cell:
        if self.ends_in_zeros and 0 < len(f"{value:.15g}".partition(".")[2]) < self.decimals:
            return self._amount(value)
        if self.plain or not math.isfinite(value):
            return value
        if not (self.elapsed or self.dated or self.clock):
            return self._amount(value)
        if not abs(value) < _LAST_DAY:
            return value
        if self.elapsed or 0 <= value < 1:
            return duration_text(value)
        if self.clock and value < _FIRST_LIKELY_DAY:  # 1200:30 is shown as 0:30
            return Formatted(value, duration_text(value), misleading=True)
        if value < 0:
            return value
        return moment_text(epoch + timedelta(milliseconds=round(value * 86_400_000)))

    def _amount(self, value: float) -> Formatted:
        # A sign in quotes is shown beside the number as it stands, and means hundredths too.
        if self.unit == "%" and not self.percent:
            value /= 100
        scale = 100 if self.unit == "%" or self.percent else 1
        figure = f"{abs(value) * scale / 1000**self.thousands:.15g}"
        if "e" not in figure:
            whole, _point, fraction = figure.partition(".")
            fraction = fraction.ljust(self.decimals, "0")
            figure = _filled(self.whole, whole).strip() + f".{fraction}" * bool(fraction)
        text = f"{'-' * (value < 0)}{self.before}{figure}{self.after}".strip()
        if not self.thousands:
            return Formatted(value, text, self.unit)
        # "1.2k" says what the cell holds, and a bare "1.2" does not.
        multiple = _MULTIPLES.get(self.thousands, "(?!)")
        said = re.fullmatch(rf"(?:{multiple})\.? ?(.*)", self.unit, re.IGNORECASE)
        return Formatted(value, text, said[1] if said else self.unit, misleading=not said)


class NumberFormat:
    """A format code such as 000000, [h]:mm or 0.0" h"."""

    def __init__(self, code: str) -> None:
        parts: list[list[str]] = [[]]
        for token in _TOKEN.findall(code):
            if token == ";":
                parts.append([])
            else:
                parts[-1].append(token)
        self._for_text = parts[-1] if "@" in parts[-1] and len(parts[-1]) > 1 else None
        sections = [*map(_Section, parts[:3])]
        conditional = any(section.condition for section in sections)
        # Without conditions, the later sections only dress up negative numbers and zero.
        self._sections = sections if conditional else sections[:1]
        self.plain = self.text("x") == "x" and all(
            section.plain and not section.ends_in_zeros for section in self._sections
        )
        """It adds nothing to a cell, and at most rounds it."""
        self.dated = not conditional and sections[0].dated

    def number(self, value: float, epoch: datetime) -> Cell:
        for section in self._sections:
            if not section.condition or section.condition[0](value, section.condition[1]):
                return section.cell(value, epoch)
        return value

    def text(self, text: str) -> str:
        if not (self._for_text and text):
            return text
        return "".join(text if t == "@" else _literal(t) for t in self._for_text).strip()


@lru_cache(maxsize=1024)
def number_format(code: str) -> NumberFormat:
    return NumberFormat(code)


def quoted(text: str) -> str:
    """A text as a part of a format code."""
    return "".join(f"\\{character}" for character in text)


def code_of_shown(text: str) -> str:
    """The format that a shown number suggests, for a file that keeps no format."""
    shown = re.fullmatch(r"-?([^\d%]*)(\d+)(?:[\d\s.,'’]*\d)?(?:[eE][+-]?\d+)?(\D*)", text)
    if not shown:
        return ""
    before, digits, after = shown.groups()
    zeros = "0" * len(digits) if digits[0] == "0" else "0"
    if fraction := re.fullmatch(r"\d+[.,](\d+)", text):
        zeros += "." + "0" * len(fraction[1])
    return quoted(before) + zeros + ("%" if after.strip() == "%" else quoted(after))
