"""Work on whole columns of a repair log. It is done once for each different cell."""

import contextlib
import re
from collections.abc import Callable, Sequence

import numpy as np
from numpy.typing import NDArray

from fieldkit.errors import FieldkitError
from fieldkit.i18n import _
from fieldkit.tables import Cell, Table, cell_text

Coded = tuple[list[str], NDArray[np.intp]]

_SAMPLE = 1000
_NO_DIGIT = re.compile(r"\n[^0-9\n]++\n")
_DITTO = re.compile(
    r"""[-–—_ ]*(?:["“”„«»″〃]{1,2}|['’‘`,/\\|]{2}|\^+|↑|(?<=[-–—])(?:/|ii|іі)(?=[-–—]))[-–—_ ]*|"""
    r"=|(?-i:do)|do\.|(?:ditto|idem|ibid|(?:the )?same(?: as above| unit)?|"
    r"(?:as|see) above|(?:той|та|те|так(?:ий|а|е)) сам(?:ий|а|е)|так(?:ой|ая|ое) же|там же|"
    r"т ?[./] ?[жс]|той же|те ?ж|то ?же(?: самое)?|тот же|та же|так само|див\. вище|см\. выше)\.?",
    re.IGNORECASE,
)


def _ditto_marks(cells: Sequence[Cell]) -> set[Cell]:
    """A mark has no digit. That rules out a million serials or hours in one search."""
    if len({*cells[:_SAMPLE]}) > _SAMPLE / 2:
        with contextlib.suppress(TypeError):  # a workbook's numbers are no text
            lines = "\n".join(cells)  # type: ignore[arg-type]
            if not _NO_DIGIT.search(f"\n{lines}\n"):
                return set()
    texts = (cell for cell in set(cells) if isinstance(cell, str))
    return {cell for cell in texts if _DITTO.fullmatch(cell_text(cell))}


def follow_dittos(table: Table) -> None:
    """Put the cell above in place of each ditto mark."""
    firsts, count = {part.first_row for part in table.parts}, 0
    for cells in table.columns.values():
        if not (marks := _ditto_marks(cells)):
            continue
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
