"""Making many small objects quickly."""

import contextlib
import gc
from collections.abc import Iterator


@contextlib.contextmanager
def without_collection() -> Iterator[None]:
    """For objects with no cycles, where searching them for cycles would only cost time."""
    enabled = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if enabled:
            # This moves them to the oldest generation, which is rarely searched.
            gc.freeze()
            gc.unfreeze()
            gc.enable()
