"""Making sure of what a parts list's column of rates means."""

import re
from collections.abc import Sequence
from itertools import pairwise

from fieldkit.errors import FieldkitError
from fieldkit.i18n import _
from fieldkit.tables import Table, cell_text
from fieldkit.tables.table import line_place
from fieldkit.text import shortened
from fieldkit.workbench.prediction import headers
from fieldkit.workbench.prediction.rows import Rows

# No part lasts a mere thousand hours on average, so a list of such rates is in another unit.
IMPLAUSIBLE = 1e-3


def rate_scale(rows: Rows, remarks: list[str]) -> float:
    """What turns the rates into rates per hour."""
    if "rate" not in rows.table.columns:
        return 1
    part = rows.table.parts[0]
    header = " ".join(
        [part.headers["rate"], *(cell_text(rows.cell("rate", r)) for r in rows.heading)]
    )
    scale = headers.scale(header)
    if scale == 0:
        raise FieldkitError(
            _(
                '{source}: "{header}" is not in operating hours. Convert the rates to failures '
                "per hour, per 10^6 hours or FIT.",
                source=rows.table.source,
                header=shortened(header),
            )
        )
    rates = [rate for row in rows.parts if (rate := rows.rates.values[row])]
    if scale or max(rates, default=0) < IMPLAUSIBLE or "unit" in rows.table.columns:
        return scale or 1
    noted = {headers.scale(text): line for line, text in rows.notes.items()}
    if len(units := [unit for unit in noted if unit]) == 1:
        place = line_place(part.sheet, noted[units[0]])
        remarks.append(_("The unit of the rates is taken from {place}.", place=place))
        return units[0]
    remarks.append(_("The rates are read per hour, and are very high. If wrong, give --rate-unit."))
    return 1


def refuse_doubtful_column(table: Table) -> None:
    chosen = table.headers.get("rate", "")
    rival = next(filter(headers.is_rate, table.parts[0].unread), None)
    if chosen in ("", "failure_rate"):
        return
    if rival:
        raise FieldkitError(
            _(
                '{source}: either "{one}" or "{other}" could be the rate of one part. '
                "Say which, with --column rate=HEADER.",
                source=table.source,
                one=chosen,
                other=rival,
            )
        )
    if not headers.is_rate(chosen) and headers.is_rate(chosen, derived_too=True):
        message = _(
            '{source}: "{one}" may be the rate of a whole group. If it is that of one part, say '
            "so with --column rate=HEADER.",
            source=table.source,
            one=chosen,
        )
        raise FieldkitError(message)


def is_split(cells: Sequence[object], rate: float | None) -> bool:
    """Whether a rate such as 1,00E-07 fell apart at its comma, and left only the 1."""
    pairs = (f"{left},{right}" for left, right in pairwise(cells))
    return bool(rate and rate >= 1) and any(
        re.fullmatch(rf"{rate:g},\d+[eE]-\d+", pair) for pair in pairs
    )
