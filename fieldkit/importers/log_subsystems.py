"""The subsystems that the text of a repair log's row names."""

import re
from collections import defaultdict
from collections.abc import Iterable

from fieldkit.catalog import Catalog
from fieldkit.errors import FieldkitError, suggestion
from fieldkit.i18n import _
from fieldkit.importers.log_format import ImportOptions, choices
from fieldkit.importers.names import in_every_language, simple
from fieldkit.tables import folded
from fieldkit.text import shortened
from fieldkit.wildcards import wildcard_matcher

HINTED_NAMES = 50
_BETWEEN = re.compile(r"\s*[,;+&/\n]\s*(?:and )?|\s+(?:and|і|й|та|и)\s+", re.IGNORECASE)

Parts = tuple[str, ...]
"""Subsystems' ids; none for a reading alone."""


class _Rule:
    def __init__(self, pattern: str, parts: Parts) -> None:
        self.parts, self.fits = parts, wildcard_matcher(choices(pattern))
        self._choices = [(choice, wildcard_matcher([choice])) for choice in choices(pattern)]

    def words(self, text: str) -> list[str]:
        """The pieces of the pattern, between its stars, by which it fits a text."""
        pieces = (choice.split("*") for choice, fits in self._choices if fits(text))
        return [piece.strip() for some in pieces for piece in some if piece.strip()]


def _together(lists: Iterable[Parts]) -> Parts:
    return tuple(dict.fromkeys(name for parts in lists for name in parts))


class SubsystemReader:
    """Reads texts by the catalog's names and the user's rules.

    An id that only a `was` lists stays as it is, so that the row is the same record as it was
    before the catalog changed.
    """

    def __init__(self, catalog: Catalog, options: ImportOptions) -> None:
        self._catalog, self._first_match = catalog, options.first_match
        self._ids = {*catalog.subsystem, *catalog.heirs}
        by_id, by_earlier_id, by_name = defaultdict(set), defaultdict(set), defaultdict(set)
        for subsystem in catalog.subsystems:
            by_id[folded(subsystem.id)].add(subsystem.id)
            for earlier in subsystem.was:
                by_earlier_id[folded(earlier)].add(earlier)
            for title in filter(None, (*in_every_language(subsystem.name), subsystem.part_number)):
                by_name[folded(title)].add(subsystem.id)
        self.spellings: dict[str, set[str]] = {**by_name, **by_earlier_id, **by_id}
        """The ids that each folded text may mean."""
        self.caught: dict[str, None] = {}
        """The texts that fitted nothing but a lone star."""
        self._hints = 0
        self._exact: list[_Rule] = []
        self._wild: list[_Rule] = []
        meant: dict[str, Parts] = {}
        for pattern, names in options.names:
            parts, so_far = self._named(names), meant.get(simple(pattern))
            if so_far is None or (so_far and not options.first_match):
                meant[simple(pattern)] = _together([so_far or (), parts])
        for pattern, parts in meant.items():
            (self._wild if "*" in pattern else self._exact).append(_Rule(pattern, parts))
        self._default = self._named(options.subsystem or "")

    def _in_catalog(self, text: str) -> Parts | None:
        if text in self._ids:
            return (text,)
        if not text.strip("-–—"):
            return ()
        fitting = self.spellings.get(folded(text), ())
        return tuple(fitting) if len(fitting) == 1 else None

    def _whole(self, text: str) -> Parts | None:
        plain = simple(text)
        ruled = next((rule.parts for rule in self._exact if rule.fits(plain)), None)
        return ruled if ruled is not None else self._in_catalog(text) if text else self._default

    def _listed(self, text: str, *, ruled: bool) -> Parts | None:
        """The parts in a list such as "fuse, battery", if every one of them is known."""
        read = self._whole if ruled else self._in_catalog
        lists = [read(piece) for piece in _BETWEEN.split(text) if piece]
        return _together(filter(None, lists)) if lists and None not in lists else None

    def _named(self, text: str) -> Parts:
        """What a flag names."""
        if (parts := self._in_catalog(text)) is None:
            parts = self._listed(text, ruled=False)
        if parts is None:
            raise self._unknown(text)
        return parts

    def _by_pattern(self, text: str) -> Parts | None:
        """The first rule that fits, and each later one that fits by other words of the text.

        So "*motor bearing*" before "*motor*" gives one part, and "*" alone never adds one.
        """
        plain = rest = simple(text)
        found: list[Parts] = []
        for rule in (rule for rule in self._wild if rule.fits(plain)):
            if not (words := rule.words(plain)) and not found:
                self.caught[text] = None
            if not found and (self._first_match or not rule.parts or not words):
                return rule.parts
            if any(word in rest for word in words):
                found.append(rule.parts)
                for word in sorted(words, key=len, reverse=True):
                    rest = rest.replace(word, "\0")
        return _together(found) if found else None

    def known(self, text: str) -> Parts | None:
        """A rule for this very text comes before the catalog's names, and a pattern after them."""
        parts = self._whole(text)
        if parts is None and not self._first_match:
            parts = self._listed(text, ruled=True)
        return self._by_pattern(text) if parts is None else parts

    def read(self, text: str) -> Parts:
        if (parts := self.known(text)) is None:
            raise self._unknown(text)
        return parts

    def _unknown(self, text: str) -> FieldkitError:
        self._hints += 1  # a hint is slow, and only the first few are ever shown
        likely = self.spellings.get(folded(text)) or self._catalog.subsystem
        hint = suggestion(text, likely) if self._hints <= HINTED_NAMES else ""
        return FieldkitError(
            _('There is no subsystem "{name}". {hint}', name=shortened(text), hint=hint)
        )
