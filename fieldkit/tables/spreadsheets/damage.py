"""The refusal of a workbook that its reader cannot make sense of."""

import contextlib
from collections.abc import Iterator

from fieldkit.errors import FieldkitError
from fieldkit.i18n import _


@contextlib.contextmanager
def explained(source: str) -> Iterator[None]:
    try:
        yield
    except (FieldkitError, KeyboardInterrupt, GeneratorExit):
        raise
    except BaseException as error:  # a panic in Rust is not an Exception
        raise FieldkitError(
            _(
                "{source} cannot be read as a workbook: {reason}. "
                "Save it again without a password, as XLSX or CSV.",
                source=source,
                reason=str(error) or type(error).__name__,
            )
        ) from error
