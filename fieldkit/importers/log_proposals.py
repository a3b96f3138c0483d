"""Guesses at what a log's columns and texts mean. They are put to the user, and never acted on."""

import re
from collections import Counter
from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from difflib import get_close_matches
from itertools import islice
from typing import NamedTuple

from fieldkit.errors import FieldkitError
from fieldkit.importers.log_columns import holds_measures
from fieldkit.importers.log_format import choices
from fieldkit.importers.log_headers import is_measure, is_vague, meter_header
from fieldkit.importers.names import simple
from fieldkit.tables import Cell, Sheet, cell_text, filled_texts, folded
from fieldkit.tables.dates import parse_date
from fieldkit.tables.layout import Columns, Sifter, find_header, head_rows, header_matcher
from fieldkit.tables.table import HEAD_ROWS, TableHeader
from fieldkit.wildcards import wildcard_matcher

MOST_KINDS = 12
FEW_TEXTS = 12
SHORT_NUMBER = 3
STUDIED_TEXTS = 5000


@dataclass
class SheetHead:
    """A sheet's header, and the first cells under it."""

    sheet: Sheet
    header: TableHeader
    cells: dict[str, list[str]]
    """By header. A column with no header, or with another's, cannot be named and is left out."""

    def found(self, key: str) -> list[str]:
        return [self.header.names[place] for place in self.header.positions.get(key, ())]

    def rows(self) -> Iterator[list[Cell]]:
        for _lines, rows in map(Sifter(self.header).data, self.sheet.blocks()):
            yield from rows


def sheet_head(sheet: Sheet, columns: Columns, required: Collection[str]) -> SheetHead | None:
    """None if the sheet has nothing like a header."""
    top = [*head_rows(sheet)]
    header, widest = find_header(top, header_matcher(columns), required), find_header(top, _none)
    if 2 * len(filled_texts(header.names)) < len(filled_texts(widest.names)):
        header = widest  # a word of a title has fitted
    names = filled_texts(header.names)
    if len(names) < 2 or (not header.positions and any(map(_FIGURE.fullmatch, names))):
        return None
    head = SheetHead(sheet, header, {})
    rows, counts = [*islice(head.rows(), HEAD_ROWS)], Counter(map(folded, names))
    for place, name in enumerate(header.names):
        if name and counts[folded(name)] == 1:
            head.cells[name] = [cell_text(row[place]) for row in rows]
    return head


def _none(_header: str) -> dict[str, int]:
    return {}


_FIGURE = re.compile(r"[-+]?[0-9][0-9 .,:/-]*(?: ?(?:h|год|ч)\.?)?")
_WORDS = {
    "unit": r"serial|\bs ?n\b|asset|equip|machine|unit|vehicle|turbine|engine|radio|pump|device|"
    r"\btag\b|tail|\bplant\b|сер[іи]йн|завод|бортов|[іи]нв|вир[іо]б|издели|техн[іи]к[аи]|машин|"
    r"обладн|оборуд|станц|об ?єкт|объект",
    "subsystem": r"subsystem|component|module|assembly|\bpart\b|fault|failure|defect|descr|text|"
    r"work done|\bwork$|problem|вуз[ол]|уз[ел]|детал|несправ|неисправ|опис|роб[іо]т|работ|дефект",
    "place": r"site|location|plant|station|depot|area|об ?єкт|объект|станц|дільниц|участ|цех",
    "kind": r"type|kind|categor|class|\bвид|\bтип|категор",
}
_PREVENTIVE = re.compile(
    r"^(?:prevent|planned|scheduled|routine|pm$|план|проф[іи]лакт|регламент|то(?: ?\d)?$|ппр)"
)


def _is_date(text: str) -> bool:
    try:
        return not re.fullmatch("[0-9.,]{1,7}", text) and bool(parse_date(text))
    except FieldkitError:  # the order of day and month may be open
        return bool(re.match(r"[0-9]{1,4}([-./])[0-9]{1,2}\1[0-9]{2,4}\b", text))


def _share(flags: Sequence[object]) -> float:
    return sum(map(bool, flags)) / max(len(flags), 1)


def _merit(key: str, header: str, texts: list[str], names: Collection[str]) -> float:
    """How well a column would do for a key; 0 if not at all."""
    dated, figures = _share([*map(_is_date, texts)]), _share([*map(_FIGURE.fullmatch, texts)])
    if key == "date":
        return dated if dated > 0.5 else 0
    if dated > 0.5 or not texts:
        return 0
    if key == "hours":
        timed = re.search(
            r"hour|hrs|meter|run|oper|год|час|напрац|нараб|\bsm[ur]\b", folded(header)
        )
        sure = figures > 0.5 and timed and not meter_header(header).unknown
        return 0 if not sure else 1 if is_vague(header) else 2
    worded = bool(re.search(_WORDS[key], folded(header)))
    kind = bool(re.search(_WORDS["kind"], folded(header)))
    length = sum(map(len, texts)) / len(texts)
    if key == "unit":
        coded = length < 25 and not (kind or holds_measures(texts) or is_measure(header))
        numbered = bool(re.search(r"\bid\b|serial|number|номер", folded(header)))
        return (worded and coded) * (2 + numbered - figures / 2)
    named = _share([any(f" {name}" in f" {folded(text)}" for name in names) for text in texts])
    whole = _share([folded(text) in names for text in texts])
    return 0 if figures > 0.5 else 4 * whole + 2 * named + (worded and not kind) + (length > 15) / 2


def likeliest_columns(
    key: str, head: SheetHead, taken: Collection[str], names: Collection[str]
) -> list[str]:
    """The headers to propose for a key. `names` are the folded names of the subsystems."""
    free = {header: texts for header, texts in head.cells.items() if header not in taken}
    merits = {h: _merit(key, h, [*filter(None, free[h])][:50], names) for h in free}
    if not any(merits.values()):
        return []
    best = max(merits, key=merits.__getitem__)
    if key == "unit" and max(map(len, free[best])) <= SHORT_NUMBER:  # "pump 1" of each site
        for place in (h for h in free if h != best and re.search(_WORDS["place"], folded(h))):
            if len({*zip(free[place], free[best], strict=True)}) > len({*free[best]}):
                return [place, best]
    return [best]


class KindsOfWork(NamedTuple):
    header: str
    counts: list[tuple[str, int]]
    preventive: list[str]
    """Those that read like preventive work."""


def kinds_of_work(head: SheetHead, taken: Collection[str]) -> KindsOfWork | None:
    """The column that seems to tell preventive work from repairs, if there is one."""
    for header, texts in head.cells.items():
        worded = re.search(
            r"(?:work|order|job|maint|pm|роб|раб|ремонт|обслуг|обслуж)", folded(header)
        )
        typed = worded and re.search(_WORDS["kind"], folded(header))
        if header not in taken and (typed or any(_PREVENTIVE.match(folded(t)) for t in texts)):
            place = head.header.names.index(header)
            counts = Counter(filled_texts(row[place] for row in head.rows()))
            if 2 <= len(counts) <= MOST_KINDS and not any("*" in text for text in counts):
                preventive = [text for text in counts if _PREVENTIVE.match(folded(text))]
                return KindsOfWork(header, counts.most_common(), preventive)
    return None


class UnknownText(NamedTuple):
    """A text, or a word of several texts, that names no subsystem yet."""

    pattern: str
    word: str
    """Empty for a whole text."""
    rows: int
    examples: list[str]
    proposal: tuple[str, ...]


_PLAIN_WORD = re.compile(
    r"and|the|for|from|with|out|off|not|new|has|was|all|change\w*|(?:re)?fit\w*|replac\w+|"
    r"repair\w*|check\w*|remov\w+|install\w*|leak\w*|broken|crack\w*|damage\w*|fail\w*|fault\w*|"
    r"blown|error|high|low|left|right|для|при|зам[іе]н\w+|ремонт\w*|перевір\w+|провер\w+|нов\w+|"
    r"несправ\w+|неисправ\w+|відмов\w+|отказ\w*"
)


@dataclass
class UnknownTexts:
    """The texts that name no subsystem, offered one at a time with the commonest first."""

    counts: Counter[str]
    spellings: Mapping[str, set[str]]
    """The ids that each folded name of the catalog may mean."""
    _passed: set[str] = field(default_factory=set)

    def __post_init__(self) -> None:
        self._plain = {text: simple(text) for text in self.counts}
        self._names = {name: min(ids) for name, ids in self.spellings.items() if len(ids) == 1}

    def settle(self, pattern: str) -> None:
        fits = wildcard_matcher(choices(pattern))
        for text in [text for text in self.counts if fits(self._plain[text])]:
            del self.counts[text]

    def _commonest(self) -> list[tuple[str, int]]:
        return self.counts.most_common(STUDIED_TEXTS)

    def _word(self, word: str, among: Sequence[tuple[str, int]], *proposal: str) -> UnknownText:
        """The pattern keeps to the beginnings of words if it must: "arm" is also in "alarm"."""
        inner = re.compile(rf"[^\W\d_]{re.escape(word)}").search
        inside = any(inner(self._plain[text]) for text, _count in among)
        loose = word.replace(" ", "*")
        pattern = f"{loose}*|* {loose}*" if inside else f"*{loose}*"
        fits = wildcard_matcher(choices(pattern))
        texts = {text: count for text, count in among if fits(self._plain[text])}
        return UnknownText(pattern, word, sum(texts.values()), [*texts][:2], proposal)

    def _near(self, *texts: str) -> list[str]:
        """The id whose name is spelt almost like the first of these texts that has one."""
        near = (name for text in texts for name in get_close_matches(text, self._names, 1, 0.8))
        return [self._names[name] for name in islice(near, 1)]

    def _whole(self, text: str) -> UnknownText:
        words = folded(text)[:200]
        proposal = self._near(words, *(word for word in words.split() if len(word) > 4))
        return UnknownText(" ".join(text.split()), "", self.counts[text], [], (*proposal,))

    def _next(self) -> UnknownText | None:
        among, words = self._commonest(), Counter[str]()
        for text, count in among if len(among) > FEW_TEXTS else ():
            for word in dict.fromkeys(re.findall(r"[^\W\d_]{3,}", self._plain[text])):
                if word not in self._passed and not _PLAIN_WORD.fullmatch(word):
                    words[word] += count
        # A star in a text would make a pattern of it.
        texts = (text for text, _count in among if text not in self._passed and "*" not in text)
        whole, (word, rows) = next(texts, ""), next(iter(words.most_common(1)), ("", 0))
        if rows > self.counts[whole]:
            self._passed.add(word)
            return self._word(word, among, *self._near(word))
        self._passed.add(whole)
        return self._whole(whole) if whole else None

    def __iter__(self) -> Iterator[UnknownText]:
        """First the catalog's names that stand in the texts. A name follows any that holds it."""
        among = self._commonest()
        named = [self._word(name, among, id_) for name, id_ in self._names.items() if len(name) > 2]
        named = [unknown for unknown in named if unknown.rows]
        self._passed.update(unknown.word for unknown in named)
        yield from sorted(named, key=lambda u: (sum(u.word in o.word for o in named), -u.rows))
        yield from iter(self._next, None)
