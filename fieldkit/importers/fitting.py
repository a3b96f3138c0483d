"""How a bill of materials marks the parts that are left off the board."""

import re
from collections.abc import Sequence

from fieldkit.tables import folded

_LEFT_OFF = (
    r"dn[pfil]|nofit|nopop|no (?:fit|stuff|pop|load)|un(?:fitted|populated)|"
    r"(?:do not|don t|not) (?:populate|place|fit|install|mount|stuff|load|assemble)\w{0,3}|"
    r"не (?:встановл|устанавл|установл|монт|запаю|запаив|паят|став)\w*"
)
_MARK = re.compile(rf"\b(?:{_LEFT_OFF})\b")
# These have other meanings too, such as "normally closed" and "non-polar".
_SHORT_MARK = re.compile(r"\bN/?[CFPM]\b(?<!\d NF)")
_FITTED = (
    r"(?:fit|populate|place|install|mount|stuff|assemble|load)(?:t?e?d)?|population|"
    r"(?:встановл|устанавл|установл|монтува|монтирова)\w+"
)
_ASKING = r"(?: (?:y n|yes no|1 0|option|status|flag))?"
_NEGATIVE_HEADER = re.compile(rf"(?:{_LEFT_OFF}|excluded? from bom){_ASKING}")
_POSITIVE_HEADER = re.compile(rf"(?:is )?(?:{_FITTED}){_ASKING}|add into bom")
_YES = re.compile(r"y|yes|true|x|х|\+|✓|✔|так|да|істина|истина|[1-9]\d*(?: 0+)?")
_NO = re.compile(r"n|no|false|0(?: 0+)?|[-–—]|ні|нет|хибність|ложь")


def _fitted_by(header: str, text: str) -> bool | None:
    """What a cell says in a column such as "DNP" or "Fitted"; None if that is not clear."""
    word, negative = folded(text), bool(_NEGATIVE_HEADER.fullmatch(folded(header)))
    if word in ("", "~") or re.fullmatch(_FITTED, word):
        return True
    if _NEGATIVE_HEADER.fullmatch(word):
        return False
    if _YES.fullmatch(word) or _NO.fullmatch(word):
        return bool(_YES.fullmatch(word)) != negative
    return None


def is_fitting_column(header: str, texts: Sequence[str]) -> bool:
    """ "Mount" may hold SMD and THT instead, and "Load" may hold a number."""
    words = folded(header)
    if _NEGATIVE_HEADER.fullmatch(words):
        return True
    if not _POSITIVE_HEADER.fullmatch(words):
        return False
    answers = [_fitted_by(header, text) is not None for text in texts if text]
    return all(answers) or (any(answers) and words not in ("load", "mount", "place"))


def blanks_may_be_off(header: str, texts: Sequence[str]) -> bool:
    """Whether a column such as "Fitted" has only ticks, so that an empty cell may mean no."""
    said = {_fitted_by(header, text) for text in texts if text}
    return said == {True} and bool(_POSITIVE_HEADER.fullmatch(folded(header)))


def is_fitted(answers: Sequence[tuple[str, str]]) -> bool | None:
    """From the header and the cell of each such column. None if one of them is not clear."""
    said = [_fitted_by(header, text) for header, text in answers]
    return False if False in said else None if None in said else True


def mentions_leaving_off(text: str) -> bool:
    return bool(_MARK.search(folded(text)) or _SHORT_MARK.search(text))


def marks_left_off(text: str) -> bool:
    """Whether a cell says so of its whole row: "DNP" or "10k (DNP)", but not "R5 is DNP"."""
    rest = _MARK.sub("", words := folded(text)).split()
    exact = all(re.match(r"\d|[pnuµμkm]?(?:f|h|ohms?|ω)?$", word) for word in rest)
    return exact and bool(_MARK.search(words))
