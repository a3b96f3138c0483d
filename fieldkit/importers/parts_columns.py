"""What each column of a parts list holds. Its whole header says so, and its cells must agree."""

import math
import re
from collections.abc import Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property

from fieldkit.errors import FieldkitError
from fieldkit.i18n import _
from fieldkit.importers.designators import are_designators
from fieldkit.importers.fitting import is_fitting_column
from fieldkit.importers.rate_units import header_scale, without_markup
from fieldkit.tables import Cell, cell_text, folded
from fieldkit.tables.layout import split_unit
from fieldkit.tables.numbers import plain_number

_HEADERS = {
    "part": "part|parts|part name|component|element|найменування|назва|елемент|елементи|компонент|"
    "деталь|name|наименование|элемент|элементы|название",
    "quantity": "quantity|qty|count|кількість|к-сть|к-ть|кіл-ть|кільк|количество|кол-во|qnty|"
    "кол|кіл|к-во",
    "rate": "failure_rate|base failure rate|інтенсивність відмов|base rate|λ0|λb|λi|λ|lambda|"
    "інтенсивність|интенсивность отказов|интенсивность",
    "subsystem": "subsystem|підсистема|module|модуль|assembly|вузол|block|блок|подсистема|узел",
    "unit": "rate unit|unit|units|одиниця|одиниці|одиниця виміру|единица|единицы|"
    "единица измерения|ед изм",
    "designator": "designator|designators|reference designator|reference designators|refdes|"
    "part reference|references|reference|refs|ref|поз позначення|поз обозначение|"
    "позиційне позначення|позиционное обозначение|позначення|обозначение",
}
# These count only where nothing surer is found: "N" also numbers rows.
_DOUBTFUL = {
    "part": "description|group|група|тип|type|item|designator|reference|позначення|опис|"
    "описание|группа|обозначение",
    "quantity": "pcs|шт|amount|ni|n",
    "rate": "rate|fit|fits|fpmh",
}
# Longer headers, such as "Number of elements, pcs", are known by a word in them.
_WORDS = {
    "rate": r"\brates?\b|[іи]нтенсивн|λ|\blambda|\bfits?\b|\bfailures (?:per|1)|^відмов|^отказов",
    "quantity": r"\b(?:quantity|qty|count|number of|no of)\b|кількість|количество|\bкол во\b|"
    r"^число\b|^number$",
    "part": r"\b(?:parts?|components?|elements?|name)\b|найменування|наименование|назва|"
    r"[еэ]лемент|компонент",
}
# The same words head columns that have nothing to do with reliability.
_UNRELATED = {
    "rate": re.compile(
        r"\b(?:baud|bit|data|sampl\w+|slew|frame|flow|refresh|clock|tax|vat|gst|discount|exchange|"
        r"scrap|attrition|labou?r|price|cost|usd|eur|inr|rs|uah|not|press|form)\b"
    ),
    "quantity": re.compile(
        r"\b(?:pins?|pads?|leads?|layers?|stock|avail\w*|hand|order\w*|min|minimum|reel|pack|"
        r"price|supplier|build|spares?|failures)\b|вивод|вывод|контакт|склад[іе]?\b|замов|заказ|"
        r"відмов|отказ"
    ),
    "part": re.compile(r"\b(?:lcsc|jlc\w*|supplier|mouser|digi\w*|farnell)\b"),
}
_QUANTITY_WORD = re.compile(
    r"quantity|qn?ty|count|number|amount|nos?|pcs?|pieces?|each|ea|per|of|in|on|the|a|one|1|used|"
    r"required|req|needed|fitted|installed|total|like|identical|n\w?|[ij]|"
    r"(?:part|component|element|item|unit|board|pcba?|assembly|device|product|module|group|set|"
    r"system|assy)s?|bom|к[іо]л\w*|к|с?ть|во|число|шт\w*|од|ед|один|на|[ву]|всього|всего|"
    r"(?:[еэ]лемент|компонент|детал|груп|вир[іо]б|издели|плат|пристр|устройств|схем|блоц?|"
    r"однотипн|загальн|общ)\w*"
)
_FAILURES = re.compile(r"fail|λ|lambda|[іи]нтенсивн|відмов|отказ|hazard|\bfpmh\b|\bbase rate")
_FACTOR = re.compile(
    r"\bfactors?\b|coefficient|коефіцієнт|коэффициент|^ко[еэ]фф?\b|"
    r"^\d? ?(?:α|π|alpha|pi )\w{0,3}\b|^π.* α|^[kк] ?(?:\d|[еэр]|пр)?$"
)
_NO_FACTOR = re.compile(
    r"\b(?:form|power|load|dissipation|q|noise|crest|scrap|attrition|waste|price|cost|gain) factor|"
    r"\bppm\b|\b(?:voltage|coupling) coefficient|(?:нт|\bко[еэ]фф?) (?:навантаження|нагрузки|"
    r"підсилення|усиления|трансформац|передач|стаб[іи]л[іи]зац|шум|пульсац|гармон)"
)
# A property of a part may be called a coefficient too. Of corrections, only these are often large.
_LARGE_FACTOR = 10
_MAY_BE_LARGE = re.compile(
    r"^(?:\d ?)?(?:[απkк]|alpha|pi\b)|^(?:factors?|ко[еэ]ф\w*)\W*\d*$|environ|quality|correct|"
    r"total|product|mechanic|vibrat|експлуат|эксплуат|якост|качеств|поправ|механ|в[іи]брац|умов|"
    r"услов"
)
_PRODUCT = re.compile(
    r"(?i:total|overall|product|combined|сумм?арн|загальн|общий|добуток|произведение)|∏|"
    r"^[ΠП](?![а-яіА-ЯІ]).*[αΑ]|^π ?α"
)
_DERIVED = re.compile(
    r"total|\bsum|(?<!per )\bgroup|corrected|adjusted|\bwith\b|share|сумм?арн|загальн|\bобщ|"
    r"групп?[иаы]\b|урахуванням|уч[её]том|частка|\bдоля|\bn[ij]? ?[xх]? ?(?:λ|lambda)|"
    r"λ\w? ?[xх]? n[ij]?\b|σ"
)
_PLAIN = re.compile(
    r"[\W_]|1|\b(?:per|in|of|h|hrs?|hours?|pcs|на|за|шт|од|год\w*|відмов|отказов|failures?)\b"
)
_DESCRIBING = re.compile(
    r"\b(?:value|val|comment|descr?\w*|designation|footprint|package|pattern|case|device|lib\w*|"
    r"type|category|name|parts?|component|mpn|keywords)\b|опис|номінал|номинал|корпус|тип|"
    r"найменування|наименование|назва"
)
_CLASS = re.compile(r"(?:(?:part|rate) )?class|класс?")
_HOLDS_RELIABILITY = re.compile(r"fail|mt[bt]f|reliab|^fr\b|відмов|отказ|напрацюв|наработ|над[іе]")

# No part lasts a mere thousand hours on average, so a list of such rates is in another unit.
IMPLAUSIBLE = 1e-3


def rough_number(cell: Cell) -> float | None:
    """A cell as a number, for judging a column. The table's reader gives the values that count."""
    if isinstance(cell, float):
        return cell
    try:
        value = float(cell_text(plain_number(without_pieces(cell))).replace(",", "."))
    except ValueError:
        return None
    return value if math.isfinite(value) else None


def without_pieces(cell: Cell) -> Cell:
    """ "2 pcs" as "2"."""
    found = isinstance(cell, str) and re.fullmatch(r"(?i)\s*(\d+) ?(?:pcs?|ea|шт)\.?\s*", cell)
    return found[1] if found else cell


@dataclass(frozen=True)
class ListColumn:
    place: int
    titles: Sequence[str]
    """The cells of its header, from the top down."""
    cells: Sequence[Cell]
    """Those of the rows that look like parts."""

    @cached_property
    def name(self) -> str:
        return without_markup(" ".join(self.titles))

    @cached_property
    def words(self) -> str:
        return folded(self.name)

    @cached_property
    def texts(self) -> list[str]:
        return [*map(cell_text, self.cells)]

    @cached_property
    def values(self) -> list[float | None]:
        return [*map(rough_number, self.cells)]

    @property
    def label(self) -> str:
        """Its header, or else its number."""
        return self.name or _("column {number}", number=self.place + 1)


def _says(key: str, header: Cell) -> bool:
    text = folded(without_markup(cell_text(header)))
    related = not _UNRELATED[key].search(text) or (key == "rate" and _FAILURES.search(text))
    return bool(related and re.search(_WORDS[key], text))


def _is_factor(header: Cell) -> bool:
    text = folded(header)
    return bool(_FACTOR.search(text)) and not (_NO_FACTOR.search(text) or _says("rate", header))


def is_derived(header: Cell) -> bool:
    """Whether it heads a product or a sum of rates, rather than the rate of one part."""
    return _says("rate", header) and bool(_DERIVED.search(folded(header)))


def known_columns(cells: Iterable[Cell]) -> dict[str, list[str]]:
    """The usual headers, followed by whichever of a file's own cells read like them."""
    known = {key: names.split("|") for key, names in _HEADERS.items()}
    for text in dict.fromkeys(map(cell_text, cells)):
        key = next((key for key in _WORDS if re.search(_WORDS[key], folded(text))), None)
        plain = without_markup(text)
        if key and len(plain) < 120 and _says(key, text):
            known[key] += [] if _is_factor(plain) or is_derived(plain) else [text]
        if re.search(
            r"\bdesignators?\b|(?:схемн|позиц)\w+ (?:позначення|обозначение)", folded(text)
        ):
            known["designator"].append(text)
    return {key: [*names, *_DOUBTFUL.get(key, key).split("|")] for key, names in known.items()}


def names_designators(headers: Iterable[str]) -> bool:
    """Whether the part's column may hold designators, as it does beside Eagle's "Value"."""
    words = {*map(folded, headers)}
    return "value" in words and not words.isdisjoint({"part", "parts", "name"})


def is_header_cell(cell: Cell) -> bool:
    """Whether a cell may belong to a lower row of the header: a symbol, a unit or a label."""
    text = folded(cell)
    known = map(folded, "|".join([*_HEADERS.values(), *_DOUBTFUL.values()]).split("|"))
    if isinstance(cell, float) or re.fullmatch(r"[\d.,eE+-]*\d", cell_text(without_pieces(cell))):
        return False
    bare = _PLAIN.sub("", text)  # "N, pcs" as "n"
    return (
        not bare
        or not {text, bare}.isdisjoint(known)
        or any(re.search(words, text) for words in _WORDS.values())
        or header_scale(cell) is not None
    )


def _is_product(column: ListColumn, others: Sequence[ListColumn]) -> bool:
    """Whether it equals the product of the others in every row, and two of them are needed."""
    rows = [*zip(*(other.values for other in others), strict=True)]
    return any(sum(value not in (None, 1) for value in row) > 1 for row in rows) and all(
        math.isclose(value or 1, math.prod(factor or 1 for factor in row), rel_tol=0.01)
        for value, row in zip(column.values, rows, strict=True)
    )


class ListColumns:
    """The columns of one sheet, by what they hold.

    `roles` begins as the places that the headers suggest. Those that the user `named` stay.
    """

    def __init__(
        self,
        source: str,
        columns: Sequence[ListColumn],
        places: Mapping[str, int],
        named: Collection[str],
    ) -> None:
        self.source, self.columns, self.named = source, columns, named
        self.roles = {key: columns[place] for key, place in places.items()}
        self.remarks: list[str] = []
        self.doubted: ListColumn | None = None
        """A column that is not read as rates, though it might hold them."""
        self._settle_designator()
        self._settle_quantity()

    def _free(self) -> list[ListColumn]:
        taken = {column.place for column in self.roles.values()}
        return [column for column in self.columns if column.place not in taken]

    def _settle_designator(self) -> None:
        """Eagle writes designators under "Parts", and a "Reference" may be a handbook."""
        if "designator" in self.named:
            return
        headed, part = self.roles.pop("designator", None), self.roles.get("part")
        sure = headed and (re.search("designator|refdes", headed.words) or not any(headed.texts))
        if headed and (sure or are_designators(headed.texts)):
            self.roles["designator"] = headed
        elif (
            part and names_designators(c.name for c in self.columns) and are_designators(part.texts)
        ):
            self.roles["designator"] = part
        if "part" not in self.roles and (name := self.roles.get("designator", headed)):
            self.roles["part"] = name

    def _settle_quantity(self) -> None:
        if "quantity" in self.named or not (first := self.roles.pop("quantity", None)):
            return
        found = [first, *(c for c in self._free() if _says("quantity", c.name))]
        found = [column for column in found if not _UNRELATED["quantity"].search(column.words)]
        numbering = [*range(1, len(first.values) + 1)]
        if "designator" in self.roles and first.words == "n" and first.values == numbering:
            found.remove(first)
        for column in found:
            if all(map(_QUANTITY_WORD.fullmatch, column.words.split())):
                self.roles["quantity"] = column
                return
        if found or "designator" not in self.roles:
            message = _(
                '{source}: "{header}" may not be the number of parts in one unit. If it is, say '
                "so with --column quantity=HEADER. If not, correct the column.",
                source=self.source,
                header=(found or [first])[0].name,
            )
            raise FieldkitError(message)

    def _holds_rates(self, column: ListColumn, unit_stated: bool) -> bool:
        """A bare "Rate" may be a price, and a bare "Fit" may say whether a part is fitted."""
        if _FAILURES.search(column.words):
            return True
        if _UNRELATED["rate"].search(column.words) or re.search("[$€£₹₴₽]", column.name):
            return False
        if re.search(r"\bfits?\b", column.words) and not re.search(r"\brate|\d", column.words):
            if not any(value is not None for value in column.values):
                return False
            # In a list that is no BOM, a part may well have 1 FIT.
            unit = column.name.startswith("FIT") and not all(c.name.isupper() for c in self.columns)
            if unit and "designator" not in self.roles and 0 not in column.values:
                return True
            counts = self.roles["quantity"].values if "quantity" in self.roles else None
            flags = all(value in (None, 0, 1) for value in column.values)
            return unit_stated or not (flags or (column.name == "Fit" and column.values == counts))
        if (header_scale(column.name) or 1) != 1 or unit_stated:
            return True
        return 0 < max(filter(None, column.values), default=0) < IMPLAUSIBLE

    def settle_rate(self, unit_stated: bool) -> None:
        """`unit_stated` tells that a flag, a title or a column gives a unit of failure rates."""
        if "rate" in self.named:
            return
        first = self.roles.pop("rate", None)
        others = [c for c in self._free() if c is not first and _says("rate", c.name)]
        found = [*filter(None, [first]), *(c for c in others if not is_derived(c.name))]
        sure = [column for column in found if self._holds_rates(column, False)]
        sure = sure or [column for column in found if self._holds_rates(column, unit_stated)]
        if len(sure) > 1 and sure[0].name != "failure_rate":
            message = _(
                '{source}: either "{one}" or "{other}" could be the rate of one part. '
                "Say which, with --column rate=HEADER.",
                source=self.source,
                one=sure[0].name,
                other=sure[1].name,
            )
            raise FieldkitError(message)
        if sure and is_derived(sure[0].name):
            message = _(
                '{source}: "{one}" may be the rate of a whole group. If it is that of one part, '
                "say so with --column rate=HEADER.",
                source=self.source,
                one=sure[0].name,
            )
            raise FieldkitError(message)
        if sure:
            self.roles["rate"] = sure[0]
            return
        suspects = (
            c for c in self._free() if _HOLDS_RELIABILITY.search(c.words) or header_scale(c.name)
        )
        doubted = (c for c in (*found, *others, *suspects) if any(c.values))
        self.doubted = next((c for c in doubted if c.name == "FIT" or not self._fits(c)), None)

    def _fits(self, column: ListColumn) -> bool:
        return is_fitting_column(column.name, column.texts)

    def settle_others(self) -> None:
        """Find the factors, the class, and the columns that say whether a part is fitted."""
        for column in self._factors():
            self.roles[f"factor {column.place}"] = column
        for column in self._free():
            if self._fits(column):
                self.roles[f"fitted {column.place}"] = column
            elif _CLASS.fullmatch(column.words):
                self.roles.setdefault("class", column)

    def _factors(self) -> list[ListColumn]:
        """An upper cell of the header may span several factors."""
        found: list[ListColumn] = []
        spanning, free = "", {column.place for column in self._free()}
        for column in self.columns:
            top, *lower = column.titles
            if top or not (any(lower) or (any(column.values) and _is_plural(spanning))):
                spanning = top
            own = without_markup(next(filter(None, column.titles[::-1]), ""))
            whole = f"{without_markup(spanning)} {own}"
            # In a list with no rates, this is a property of a resistor or a capacitor.
            drift = "rate" not in self.roles and "temperature coefficient" in column.words
            if column.place in free and not drift and (_is_factor(own) or _is_factor(whole)):
                if "%" in column.name:
                    message = _(
                        '{source}: "{header}" is in per cent. Write a factor as a plain number, '
                        "or rename the column if it is none.",
                        source=self.source,
                        header=column.name,
                    )
                    raise FieldkitError(message)
                odd = any(not 0 <= value <= _LARGE_FACTOR for value in filter(None, column.values))
                if odd and not any(_MAY_BE_LARGE.search(folded(text)) for text in (own, whole)):
                    message = _(
                        '{source}: "{header}" may be a property of the part. If it multiplies the '
                        'failure rate, head it "Factor". If not, take the word out of its header.',
                        source=self.source,
                        header=column.name,
                    )
                    raise FieldkitError(message)
                found.append(ListColumn(column.place, [own], column.cells))
        single = [column for column in found if not _PRODUCT.search(column.name)]
        if len(single) > 2 and _is_product(single[-1], single[:-1]):
            if len(set(single[-1].values)) > 1:
                return single[:-1]
            message = _(
                '"{header}" counts as a factor, but equals the product of the others. '
                'If it is that product, put "total" in its header.',
                header=single[-1].label,
            )
            self.remarks.append(message)
        return single or found

    def of_kind(self, kind: str) -> dict[str, ListColumn]:
        """By key, the columns of which a list may have several: "factor" or "fitted"."""
        return {key: column for key, column in self.roles.items() if key.split()[0] == kind}

    def describing(self) -> list[ListColumn]:
        """The columns that tell what a part is, the part's own first."""
        more = [column for column in self._free() if _DESCRIBING.search(column.words)]
        more = [column for column in more if not _UNRELATED["part"].search(column.words)]
        more.sort(key=lambda column: not re.search("descr|опис", column.words))
        part = self.roles["part"]
        return more if part is self.roles.get("designator") else [part, *more]

    def unused(self, by_class: bool) -> list[str]:
        """Descriptions and classes are used only where parts get their rates `by_class`."""
        idle = {*([] if by_class else ["class"]), *([] if "rate" in self.roles else ["unit"])}
        used = {column.place for key, column in self.roles.items() if key not in idle}
        used |= {column.place for column in self.describing() if by_class}
        unused = (column for column in self.columns if column.place not in used)
        return [column.label for column in unused if column.name or any(column.texts)]


def _is_plural(header: str) -> bool:
    return bool(re.search(r"factors|coefficients|нт[иы]\b", folded(split_unit(header)[0])))
