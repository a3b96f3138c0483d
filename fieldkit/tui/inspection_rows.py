"""A table for rows that arrive from a background worker."""

from collections.abc import Iterable, Sequence

from rich.cells import cell_len, set_cell_size

from fieldkit.text import harmless
from fieldkit.tui.widgets import Rows


class SizedRows(Rows):
    """DataTable measures its cells when idle, and keeps any that it drew sooner cut short."""

    def show(self, headers: Sequence[str], rows: Iterable[Sequence[str]]) -> None:
        table = [headers, *rows]
        widths = (max(cell_len(harmless(cell)) for cell in c) for c in zip(*table, strict=True))
        super().show([*map(set_cell_size, headers, widths)], table[1:])
