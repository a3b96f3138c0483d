"""Unexpected errors, kept for whoever maintains fieldkit."""

import contextlib
import traceback
from datetime import datetime

from fieldkit.errors import FieldkitError
from fieldkit.files import MEGABYTE, start_private
from fieldkit.i18n import _
from fieldkit.workbench.bench import Workbench


def report_error(bench: Workbench, error: BaseException) -> str:
    """Log where an error arose, and give the message for the user.

    Only code locations are written: variables and error texts could hold a key or a password.
    """
    lines = [f"\n{datetime.now().astimezone():%Y-%m-%d %H:%M:%S %z}\n"]
    cause: BaseException | None = error
    while cause and len(lines) < 500:
        lines += [*traceback.format_tb(cause.__traceback__), f"{type(cause).__name__}\n"]
        cause = cause.__cause__
    path = bench.home / "errors.log"
    with contextlib.suppress(OSError, FieldkitError):
        bench.folder()
        if path.exists() and path.stat().st_size > MEGABYTE:
            path.replace(path.with_suffix(".old.log"))
        with start_private(path).open("a", encoding="utf-8") as log:
            log.writelines(lines)
    return _(
        "Unexpected error ({kind}). Every acknowledged record is safe. Please report it, "
        "with the file {path}",
        kind=type(error).__name__,
        path=path,
    )
