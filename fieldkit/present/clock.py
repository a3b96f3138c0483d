"""Wall-clock times, which are for display only and may be wrong."""

from datetime import datetime

from fieldkit.logbook.record import FIRST_YEAR


def _local(stamp: str | None) -> datetime | None:
    try:
        return datetime.fromisoformat(stamp or "").astimezone()
    except (ValueError, OverflowError, OSError):
        return None


def implausible(stamp: str | None) -> bool:
    moment = _local(stamp)
    return not moment or moment.year < FIRST_YEAR or (moment - datetime.now().astimezone()).days > 0


def local_time(stamp: str | None) -> str:
    """A record's time in this laptop's zone, with a question mark if it cannot be right."""
    moment = _local(stamp)
    return (f"{moment:%Y-%m-%d %H:%M}" if moment else "") + "?" * implausible(stamp)
