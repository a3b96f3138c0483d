"""Serial numbers: one unit is one unit, however its serial is typed."""

import re
import unicodedata
from collections.abc import Iterable

from fieldkit.errors import FieldkitError
from fieldkit.i18n import _
from fieldkit.text import harmless, shortened

MAX_SERIAL = 100
_LATIN, _CYRILLIC = "ABCEHIKMOPTX", "АВСЕНІКМОРТХ"
_TO_LATIN, _TO_CYRILLIC = str.maketrans(_CYRILLIC, _LATIN), str.maketrans(_LATIN, _CYRILLIC)
_TO_DIGITS = str.maketrans("OILЗ", "0113")


def tidy_serial(typed: str) -> str:
    return " ".join(unicodedata.normalize("NFKC", typed).split())


def serial_key(typed: str) -> str:
    """What every spelling of one serial number has in common."""
    return tidy_serial(tidy_serial(typed).upper())


def checked_serial(typed: str) -> str:
    serial = tidy_serial(typed)
    if not serial:
        raise FieldkitError(_("The unit needs a serial number."))
    if len(serial) > MAX_SERIAL or harmless(serial) != serial:
        raise FieldkitError(
            _(
                '"{text}" is not a serial number. Use up to {most} printable characters.',
                text=harmless(shortened(serial)),
                most=MAX_SERIAL,
            )
        )
    return serial


def look_alike_key(serial: str) -> str:
    """What serials that look the same on a plate have in common, whichever layout typed them."""
    return serial_key(serial).translate(_TO_LATIN)


def other_alphabets(serial: str) -> list[str]:
    """The serial's key with its look-alike letters all in Latin, and all in Cyrillic."""
    return [serial_key(serial).translate(table) for table in (_TO_LATIN, _TO_CYRILLIC)]


def _as_read_out(key: str) -> str:
    """A key's letters and digits alone, with a digit for each letter that looks like one."""
    return "".join(filter(str.isalnum, key.translate(_TO_DIGITS)))


def are_confusable(one: str, other: str) -> bool:
    """Whether two serials differ only in punctuation, spaces, leading zeros or look-alikes."""

    def forms(serial: str) -> set[str]:
        key = look_alike_key(serial)
        unpadded = re.sub("(?<![0-9])0+(?=[0-9])", "", key)
        return {_as_read_out(key), _as_read_out(unpadded)} - {""}

    return not forms(one).isdisjoint(forms(other))


def skeleton(serial: str) -> str:
    """What confusable serials have in common. That of a serial's beginning begins the whole's."""
    return _as_read_out(look_alike_key(serial)).replace("0", "")


def loose_key(text: str) -> str:
    """What a name or a code has in common, whichever layout and punctuation it is typed with."""
    return "".join(filter(str.isalnum, look_alike_key(text).replace("ʼ", "")))


def has_words(text: str, search: str) -> bool:
    """Whether every word of a search is in a text, going by their loose keys."""
    words = " ".join(map(loose_key, text.split()))
    return all(loose_key(word) in words for word in search.split())


_NUMBER = re.compile(
    r"""(?:'|=")?0*([0-9]+|[1-9][0-9]{0,2}(?:[ ,][0-9]{3})+)(?:[.,]00?)?"?"""  # ="007", 1,234.00
)
_MONTH = (
    "Jan|Feb|Mar|Apr|May|Jun|Jul|Aug|Sep|Oct|Nov|Dec|янв|фев|мар|апр|май|июн|июл|авг|сен|окт|ноя|"
    "дек|[Сс]іч|[Лл]ют|[Бб]ер|[Кк]ві|[Тт]ра|[Чч]ер|[Лл]ип|[Сс]ер|[Вв]ер|[Жж]ов|[Лл]ис|[Гг]ру"
)
SPOILT = re.compile(
    r"[0-9](?:[.,][0-9]+[EeЕе][+-]?|[EeЕе]\+)[0-9]{1,3}|"
    rf"[0-9]{{1,2}}[-.](?:{_MONTH})(?:[-.][0-9]{{2,4}})?|(?:{_MONTH})[-.][0-9]{{2}}|"
    r"(?:19|20)[0-9]{2}-(?:0[1-9]|1[0-2])-(?:0[1-9]|[12][0-9]|3[01])(?:[ T]00:00(?::00)?)?"
)
"""What a spreadsheet makes of a serial that it takes for a large number, or for a date."""

_NO_SERIAL = re.compile(
    r"|N ?A|N ?[DK]|S ?N|NO? ?S ?N|NOSERIAL|B N|UNDEF|PENDING|NAN|NIL|NULL|"
    r"NONE|UNK|TB[ACD]|X{2,}|Х{2,}|BLANK|EMPTY|VARIOUS|"
    r"Б ?Н|Н ?[ДВАЗ]|БЕЗНОМЕР\w*|"
    r"ПУСТО|ПУСТІ|ПОРОЖНЬО|РІЗНІ|РАЗНЫЕ|Б НОМЕРА|НЕИЗВ|"
    r"(?:.* )?(?:NO|NOT|WITHOUT|UNKNOWN|UNDEFINED|UNMARKED|UNSPECIFIED|MISSING|ILLEGIBLE|"
    r"UNREADABLE|БЕЗ|НЕ|НЕТ|НЕМА|НЕМАЄ|(?:НЕВІДОМ|НЕИЗВЕСТ|ВІДСУТН|ОТСУТСТВ|НЕЧИТ|НЕРОЗБІРЛ|"
    r"НЕРАЗБОРЧ|СТЕРТ|ЗАТЕРТ)\w*)(?: .*)?"
)


def is_placeholder(text: str) -> bool:
    """Whether a cell says, as "N/A" or "б/н" does, that the serial is not known."""
    words = " ".join(re.findall(r"[^\W_]+", serial_key(text)))
    return not re.search("[0-9]", words) and bool(_NO_SERIAL.fullmatch(words))


def as_number(serial: str) -> str:
    """A serial of digits without the zeros and marks that a spreadsheet adds or drops."""
    number = _NUMBER.fullmatch(serial)
    return re.sub("[ ,]", "", number[1]) if number else serial


def joined_serial(pieces: Iterable[str]) -> str:
    """One serial from several, as NORTH/1. Different pieces never give the same one."""
    return "/".join(re.sub(r"[\\/]", r"\\\g<0>", serial_key(piece)) for piece in pieces)
