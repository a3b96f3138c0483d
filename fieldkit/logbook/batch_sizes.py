"""About how many bytes a signed batch takes on a link, found without packing it."""

import json
from collections.abc import Iterable

from fieldkit.logbook.statements import BatchSummary
from fieldkit.logbook.store import Logbook

# The factors are what packing leaves of a statement's hex digits, of base64, and of other work.
_ESTIMATES = """
    WITH wanted AS (SELECT value FROM json_each(?)), parts (batch, size) AS (
        SELECT seq, 0.55 * length(body) FROM records WHERE seq IN wanted
        UNION ALL
        SELECT batch, total(length(body) * CASE kind WHEN 'picture' THEN 0.76 ELSE 0.2 END)
        FROM sync_runs CROSS JOIN records ON seq BETWEEN first AND last
        WHERE batch IN wanted GROUP BY first, batch
    ) SELECT batch, total(size) FROM parts GROUP BY batch"""


def estimated_sizes(logbook: Logbook, summaries: Iterable[BatchSummary]) -> dict[str, int]:
    ids = {summary.seq: summary.id for summary in summaries}
    return {ids[seq]: int(size) for seq, size in logbook.query(_ESTIMATES, [json.dumps([*ids])])}
