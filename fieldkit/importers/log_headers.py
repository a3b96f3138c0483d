"""What the headers of a repair log say. A header is understood only if each of its words is."""

import re
from collections.abc import Iterable
from typing import NamedTuple

from fieldkit.importers.names import simple
from fieldkit.tables import folded
from fieldkit.tables.layout import split_unit
from fieldkit.tables.numbers import HOUR, MACHINE_HOUR

METER_UNIT = "meter-unit"

_OF_THE_METER = (
    "meter unit|meter units|meter uom|meter unit of measure|meter type|meter name|reading unit|"
    "reading units|reading uom|hours unit|hours uom|одиниця напрацювання|одиниця лічильника|"
    "тип лічильника|единица наработки|единица счетчика|тип счетчика"
)
# The surest header comes first. Letter case, spaces and punctuation do not count.
_HEADERS = {
    "unit": "unit|unit id|unit no|unit number|unit serial|serial|serial number|serial no|s/n|"
    "серійний номер|серійний №|заводський номер|заводський №|зав. №|зав. номер|серійний|"
    "номер виробу|№ виробу|виріб|одиниця|одиниця техніки|бортовий номер|asset|asset id|asset no|"
    "серийный номер|серийный №|заводской номер|заводской №|номер изделия|№ изделия|изделие|"
    "бортовой номер|бортовой №|единица техники|апарат|пристрій|агрегат|аппарат|устройство|"
    "блок|вузол|узел",
    "hours": "hours|hour meter|operating hours|meter hours|running hours|run hours|engine hours|"
    "hour meter reading|meter reading|hrs|напрацювання|наробіток|мотогодини|години|годин|"
    "години роботи|години напрацювання|напрацювання годин|лічильник годин|лічильник мотогодин|"
    "показ лічильника|показання лічильника|лічильник|наработка|наработка часов|часы наработки|"
    "моточасы|счетчик моточасов|счетчик часов|часы работы|часы|часов|показания счетчика|"
    "показание счетчика|счетчик",
    "subsystem": "subsystem|subsystem id|failed subsystem|підсистема|failed module|module|"
    "failed component|component|failed part|подсистема|отказавший узел|отказавший блок|"
    "отказавший модуль|модуль|компонент|вузол|узел|блок",
    "date": "date|дата|failure date|date of failure|repair date|дата відмови|дата ремонту|"
    "timestamp|дата отказа|дата ремонта",
    "days": "",
    METER_UNIT: f"{_OF_THE_METER}|unit of measure|units of measure|uom|units|measure|"
    "одиниця виміру|одиниці виміру|од. виміру|од. вим.|единица измерения|ед. измерения|ед. изм.",
}
HEADERS = {key: [*filter(None, names.split("|"))] for key, names in _HEADERS.items()}

# The words that add nothing to a header, beside those of its own names.
_ANY = (
    r"of|the|at|in|on|required|optional|equipment|machine|device|[узв]|виробу|изделия|обладнання|"
    r"оборудования|техніки|техники"
)
_EVENT = r"failures?|failed|faults?|repairs?|відмов\w+|отказ\w*|ремонт[уаіе]?"
_OWN_WORDS = {
    "unit": rf"{_EVENT}|name|text|tag|code|nr|sn|identifier|fleet|inventory|radio|vehicle|"
    r"рад[іи]останц\w+|назва|код|інв\w*|инв\w*|название|наименование",
    "hours": rf"{HOUR}|total|cumulative|accumulated|current|actual|decimal|value|read|time|"
    r"runtime|operation|op|unit|hourmeter|smu|smr|tsn|tt|hobbs|flight|(?:загальн|сумарн|поточн|"
    r"фактичн|суммарн|текущ|фактическ)\w+|общ(?:ая|ее|ие)|всього|усього|всего|двигуна|двигателя|"
    r"за|по|лічильником|счетчику|мото|failure|fault|відмова|отказ|approx|approximate(?:ly)?|est|"
    r"estimated|rounded|indicated|recorded|(?:прибл|орієнтовн|ориентировочн|примерн)\w*",
    "date": rf"{_EVENT}|час|time|utc|gmt|local|iso|8601|day|month|year|reported|occurred|event|"
    r"[dmyhs]{1,4}|[дмргчх]{1,4}|день|число|місяць|месяц|рік|год|время|[іи]|and",
}
_UNDERSTOOD = {
    key: re.compile("|".join([_ANY, words, *folded(_HEADERS[key]).split()])).fullmatch
    for key, words in _OWN_WORDS.items()
}

_MINUTES = r"min|mins|minutes?|хв|хвилин\w*|мин|минут\w*"
# Phrases that say no more than "hours", though their words alone might.
_PLAIN_PHRASES = re.compile(
    r"\b(?:since new|from new|to date|(?:з|від) початку експлуатації|с начала эксплуатации|"
    r"(?:at|on|when|before)(?: the)?(?: time of)?(?: the)? (?:failure|failed|fault|repair)|"
    rf"(?:на момент|на час|при|до) (?:{_EVENT})|"
    rf"снэ|зпе|{MACHINE_HOUR}|in (?:service|use|operation)|"
    r"(?:from|by|per|as per|off)(?: the)?(?: hour)? ?(?:meter|counter|display|clock)|"
    r"[ву] (?:експлуатації|эксплуатации)|(?:з|із|со?) (?:лічильника|счетчика)|"
    rf"(?:h+|чч|гг|{HOUR})\]?[ :./](?:mm|мм|{_MINUTES})(?::ss)?)\b"
)
_AFTER_MARK = r"(?:(?<=[(\[,])|(?<=[(\[,] )|(?<=\bin ))"


def _count_of_hours(number: str) -> str:
    """A pattern for "x1000", "1000 h" and "(1000s)". Elsewhere, a number may be part of a name."""
    return (
        rf"(?:[×*·/]|(?<![^\W\d])[xх]) ?(?:{number})(?![\w.,])|(?<![\w.,])(?:{number})'?s? ?"
        rf"(?=(?:of )?(?:{HOUR})\b)|{_AFTER_MARK}(?:{number})'?s?(?=[)\]]|$)"
    )


_SCALES = [
    (re.compile(pattern), factor)
    for pattern, factor in (
        (r"\b(?:thousands?|thous|тис|тисяч\w*|тыс|тысяч\w*|kh|khrs?|khours)\b", 1000),
        (_count_of_hours(r"1[ ,.]?000|['’]?000|10\^3|1e3|k"), 1000),
        (rf"\b(?:hundreds|сотні|сотнях|сотни)\b|{_count_of_hours('100')}", 100),
        (rf"\b(?:tenths|десят[иы][хе]|десяті)\b|{_count_of_hours('0[.,]1|1/10')}", 0.1),
        (rf"(?:{_AFTER_MARK}|^)(?:{_MINUTES})\b|(?<=[ _])(?:{_MINUTES})\W*$", 1 / 60),
        (rf"{_AFTER_MARK}(?:s|с)(?=\W*$)|(?<![^\W_])(?:secs?|seconds|сек|секунд\w*)\W*$", 1 / 3600),
    )
]
# In Russian, "год" is a year.
_RUSSIAN = re.compile(r"наработк|счетчик|[ыэ]")


class MeterHeader(NamedTuple):
    factor: float
    """The hours in one of the column's numbers."""
    unknown: list[str]
    """The words that are not understood."""


def _plain(header: str) -> str:
    return simple(header.replace("³", "^3")).replace("ё", "е")


def _other_words(key: str, text: str, vouched: Iterable[str]) -> list[str]:
    named = {word for header in vouched for word in folded(_plain(header)).split()}
    words = re.findall(r"[^\W_]+|[%$€₴£]", text)
    return [word for word in words if word not in named and not _UNDERSTOOD[key](word)]


def meter_header(header: str, vouched: Iterable[str] = ()) -> MeterHeader:
    """What a header, or a cell in a column of units, says of a meter's numbers.

    The words of the `vouched` headers, which the user has named, need no understanding.
    """
    text, factors, vouched = _PLAIN_PHRASES.sub(" h ", _plain(header)), [], [*vouched]
    for pattern, factor in _SCALES:
        text, count = pattern.subn(" ", text)
        factors += [factor] * count
    unknown = _other_words("hours", text, vouched)
    if (
        _RUSSIAN.search(text)
        and re.search(r"\bгод\b", text)
        and "год" not in _plain(" ".join(vouched))
    ):
        unknown.append("год")
    if len({*factors}) > 1:
        return MeterHeader(1, [header])
    return MeterHeader(factors[0] if factors else 1, unknown)


_SERIAL = re.compile(r"serial|\bs/?n\b|сер[іи]йн|\bзав(?:одс|\b)|бортов")
# Other things that have serial numbers, words that imply one, and what else a "unit" may be.
_NOT_THE_UNIT = re.compile(
    r"(?:sub)?(?:system|assembl|module|component|part|board|card|spare)(?:s|y|ies)?|lru|sru|pcb|"
    r"batter(?:y|ies)|engines?|motors?|old|new|removed|fitted|installed|replace\w+|donor|meter|"
    r"tester|tool|instrument|order|form|row|type|model|measure\w*|price|cost|military|[%$€₴£]|"
    r"(?:модул|вуз[ол]|уз[ел]|блок|детал|запчаст|компонент|п[іо]дсистем|складов|ак+умулятор|"
    r"батаре|двиг|знят|снят|в?с?у?становл|зам[іе]н|лічильник|счетчик|вим[іи]р|измер|модел|"
    r"в[іо][йи]?ськов|воинск)\w*|плат[аиы]|(?:нов|стар)(?:ий|ый|ого|ої|ой)|тип|ціна|цена"
)


def _is_form_of(word: str, name: str) -> bool:
    """Whether two words differ at most in their endings, as "антени" and "антена" do."""
    stem = max(len(word) - 3, len(name) - 2, 3)
    return word[:stem] == name[:stem]


def _doubtful_of_unit(header: str, vouched: Iterable[str], parts: Iterable[str]) -> list[str]:
    """A remark on a serial number is harmless, unless it names another thing that has one."""
    text, vouched = _plain(header), [*vouched]
    names = {word for part in parts for word in folded(_plain(part)).split()}
    outside = "" if _SERIAL.search(text) else re.split(r"[(\[]", text)[0]
    unclear = _other_words("unit", outside, vouched)
    return [
        word
        for word in _other_words("unit", text, vouched)
        if word in unclear
        or _NOT_THE_UNIT.fullmatch(word)
        or _OTHER_MEASURES.fullmatch(word)
        or any(_is_form_of(word, name) for name in names)
    ]


def unknown_words(
    key: str, header: str, vouched: Iterable[str] = (), parts: Iterable[str] = ()
) -> list[str]:
    """The words of a header that may make it something else than the column `key`.

    `parts` are the names of the catalog's subsystems.
    """
    if key == "hours":
        return meter_header(header, vouched).unknown
    if key == "unit":
        return _doubtful_of_unit(header, vouched, parts)
    return _other_words(key, _plain(header), vouched) if key in _UNDERSTOOD else []


def is_vague(header: str) -> bool:
    """Whether a header of hours could as well head the time that the work took."""
    words = folded(_plain(split_unit(header)[0])).split()
    vague = r"h|hrs|hours|години?|часы|часов|роботи|работы|total"
    return all(re.fullmatch(vague, word) for word in words)


def names_hours(header: str) -> bool:
    """Whether a meter's header gives its unit. "Meter reading" does not."""
    return any(re.fullmatch(HOUR, word) for word in folded(_plain(header)).split())


def speaks_of_the_meter(header: str) -> bool:
    """Whether a column of units says that they are the meter's, and not a quantity's."""
    return folded(_plain(header)).replace(" ", "") in _OF_THE_METER.replace(" ", "").split("|")


_OTHER_MEASURES = re.compile(
    r"km|kms|kilomet\w+|mi|miles?|odometer|cycles?|cyc|starts|landings|rounds|shots|days|"
    r"months|years|kwh|lit(?:re|er)s|gallons|літр\w*|литр\w*|км|кіломет\w+|"
    r"километ\w+|миль|мил[іи]|цикл\w*|пуск\w*|постріл\w*|"
    r"выстрел\w*|дн(?:і|и|ів|ей)?|діб|доб[аи]|сут\w*|міс|мес|рок(?:и|ів)|лет"
)


def is_measure(text: str) -> bool:
    """Whether a cell names something that a meter may count in, such as h or km."""
    words = folded(_PLAIN_PHRASES.sub(" h ", _plain(text))).split()
    if not words or not all(word.isalpha() for word in words):
        return False
    rest = meter_header(text).unknown
    counts = any(re.fullmatch(f"{HOUR}|{_MINUTES}", word) for word in words)
    return all(map(_OTHER_MEASURES.fullmatch, rest)) and bool(rest or counts)


def date_order_in(header: str) -> str | None:
    """The order that a header such as "Date (dd/mm/yyyy)" gives."""
    letters = _plain(header).translate(str.maketrans("дмрг", "dmyy"))
    form = re.search(r"\b([dmy])\1*[./-]([dmy])\2*[./-]([dmy])\3*\b", letters)
    order = "".join(form.groups()) if form else None
    return order if order in ("dmy", "mdy", "ymd") else None
