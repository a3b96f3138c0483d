"""Finding the id that a person meant, without guessing between ids that look alike."""

import unicodedata
from collections import defaultdict
from collections.abc import Iterable, Mapping

from fieldkit.catalog.fields import Named, Text
from fieldkit.tables import cell_text, folded


def in_every_language(text: Text) -> list[str]:
    return [*filter(None, [text] if isinstance(text, str) else text.values())]


def simple(text: str) -> str:
    """A text without its letter case and spacing, but with its punctuation."""
    return " ".join(unicodedata.normalize("NFKC", text).casefold().split())


def _forms(text: str) -> tuple[str, str, str]:
    """A text as written, then without letter case, then without punctuation too."""
    tidy = cell_text(text)
    return tidy, tidy.casefold(), folded(tidy).replace(" ", "")


class Names:
    def __init__(self, ids: Iterable[tuple[str, str]], titles: Iterable[tuple[str, str]] = ()):
        """Each is a spelling and what it stands for. An id fits better than a title."""
        self._keys: dict[tuple[int, str], dict[str, None]] = defaultdict(dict)
        for first_rank, spellings in ((0, ids), (3, titles)):
            for spelling, key in spellings:
                for form in enumerate(_forms(spelling), first_rank):
                    self._keys[form][key] = None

    def matches(self, text: str) -> list[str]:
        """The ids that fit a text best. More than one is an ambiguity."""
        forms = enumerate(_forms(text) * 2)
        return next(([*self._keys[form]] for form in forms if form in self._keys), [])


def names_of(entries: Mapping[str, Named]) -> Names:
    titles = [(title, e.id) for e in entries.values() for title in in_every_language(e.name)]
    return Names(((name, name) for name in entries), titles)
