"""Work on whole columns of a repair log. It is done once for each different cell."""

import re
from collections.abc import Callable, Sequence

import numpy as np
from numpy.typing import NDArray

from fieldkit.errors import FieldkitError
from fieldkit.i18n import _
from fieldkit.tables import Cell, Table, cell_text

Coded = tuple[list[str], NDArray[np.intp]]

_SEARCHED_AT_ONCE = 50_000
_DITTO = re.compile(
    r"""[-–—_ ]*(?:["“”„«»″〃]{1,2}|['’‘`,/\\|]{2}|\^+|↑|(?<=[-–—])(?:/|ii|іі)(?=[-–—]))[-–—_ ]*|"""
    r"do\.|(?:ditto|idem|(?:the )?same(?: as above)?|(?:as|see) above|т(?:ой|а|е) сам(?:ий|а|е)|"
    r"той же|те ?ж|то ?же(?: самое)?|тот же|та же|так само|див\. вище|см\. выше)\.?",
    re.IGNORECASE,
)


def holds(cells: Sequence[Cell], form: re.Pattern[str]) -> bool:
    """Whether some cell, or some line of one, has a form. It is quick for a million cells."""
    search = re.compile(rf"\n\s*?(?:{form.pattern})\s*?\n", form.flags).search
    for first in range(0, len(cells), _SEARCHED_AT_ONCE):
        texts = "\n".join(map(str, {*cells[first : first + _SEARCHED_AT_ONCE]}))
        if search(f"\n{texts}\n"):
            return True
    return False


def follow_dittos(table: Table) -> None:
    """Put the cell above in place of each ditto mark."""
    firsts, count = {part.first_row for part in table.parts}, 0
    for cells in table.columns.values():
        if not holds(cells, _DITTO):
            continue
        marks = {cell for cell in set(cells) if _DITTO.fullmatch(cell_text(cell))}
        for row in (row for row, cell in enumerate(cells) if cell in marks):
            above = "" if row in firsts else cells[row - 1]
            # Under a row that is out of shape, the cell above may be another column's.
            if cell_text(above) and above not in marks and row - 1 not in table.problems:
                cells[row], count = above, count + 1
            else:
                table.problems.setdefault(row, _("It has a ditto mark with no value above it."))
    if count:
        table.remarks.append(_("Ditto marks read as the cell above: {count}.", count=count))


def coded(table: Table, cells: Sequence[Cell], meaning: Callable[[str], str]) -> Coded:
    """The sorted meanings of a column's cells, and each row's place among them."""
    meant: dict[Cell, str | int] = dict.fromkeys(cells, "")
    wrong = {}
    for cell in meant:
        try:
            name = meaning(cell_text(cell))
            meant[cell] = cell if isinstance(cell, str) and name == cell else name
        except FieldkitError as error:
            wrong[cell] = str(error)
    for row, cell in enumerate(cells if wrong else ()):
        if cell in wrong:
            table.problems.setdefault(row, wrong[cell])
    names = [""]
    for cell in sorted(meant, key=meant.__getitem__):
        if meant[cell] != names[-1]:
            names.append(str(meant[cell]))
        meant[cell] = len(names) - 1
    return names, np.fromiter(map(meant.__getitem__, cells), np.intp, len(cells))
