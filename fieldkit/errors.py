"""The one kind of error that users are meant to see."""

from collections.abc import Iterable
from difflib import get_close_matches

from fieldkit.i18n import _
from fieldkit.text import listed, shortened


class FieldkitError(Exception):
    """A refusal or failure. Its message says what happened, where, and what to do."""


def suggestion(word: str, known: Iterable[str]) -> str:
    """A sentence that offers the nearest known word, or else lists the first few."""
    by_folded = {name.casefold(): name for name in known}
    if near := get_close_matches(shortened(word, 200).casefold(), by_folded, n=1):
        return _('Did you mean "{name}"?', name=by_folded[near[0]])
    if not by_folded:
        return _("None is defined.")
    return _("Choose from: {names}.", names=listed(by_folded.values()))


def too_new(source: object, found: int, known: int) -> FieldkitError:
    return FieldkitError(
        _(
            "{source} has format {found}, and this fieldkit reads format {known}. "
            "Upgrade fieldkit.",
            source=source,
            found=found,
            known=known,
        )
    )
