"""Sets as the bits of an integer, and as arrays of flags."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

# The names say what an array holds. Their widths differ, to save time and memory.
Floats = NDArray[Any]
Indices = NDArray[Any]
Flags = NDArray[np.bool_]


def as_flags(masks: Sequence[int], width: int) -> Flags:
    """One row of `width` flags for each set of bits."""
    size = width // 8 + 1
    packed = np.frombuffer(b"".join(mask.to_bytes(size, "little") for mask in masks), np.uint8)
    return np.unpackbits(packed.reshape(-1, size), axis=1, count=width, bitorder="little") > 0


def as_mask(flags: Flags) -> int:
    return int.from_bytes(np.packbits(flags, bitorder="little").tobytes(), "little")
