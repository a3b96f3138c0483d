"""Patterns in which * stands for any text, and every other character for itself."""

import fnmatch
import re
from collections.abc import Callable, Iterable


def wildcard_matcher(patterns: Iterable[str]) -> Callable[[str], object]:
    """A test of whether a whole text fits one of the patterns."""
    literal = (re.sub(r"[\[?]", r"[\g<0>]", pattern) for pattern in patterns)
    return re.compile("|".join(map(fnmatch.translate, literal)) or "(?!)").match
