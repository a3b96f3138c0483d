"""A meter's raw traffic in a file of JSON lines, and that file played back to its driver."""

import json
from collections import deque
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any, BinaryIO

from fieldkit.encoding import decode
from fieldkit.errors import FieldkitError
from fieldkit.files import MEGABYTE, read_limited
from fieldkit.i18n import _
from fieldkit.instruments.links.base import TICK, ByteLink, MeterFault
from fieldkit.instruments.models import MeterModel, find_model
from fieldkit.instruments.reader import readings
from fieldkit.instruments.reading import Reading

FORMAT = 1
LARGEST = 100 * MEGABYTE


class Recorder:
    def __init__(
        self, file: BinaryIO, port: ByteLink, model: MeterModel, quantity: str | None
    ) -> None:
        self._file, self._port, self._start = file, port, port.now()
        settings = model.options.model_dump(exclude_defaults=True, by_alias=True)
        self._write(format=FORMAT, meter=model.name, settings=settings, quantity=quantity)

    def _write(self, **entry: object) -> None:
        self._file.write(json.dumps(entry).encode() + b"\n")

    def traffic(self, direction: str, data: bytes) -> None:
        self._write(at=round(self._port.now() - self._start, 3), **{direction: data.hex()})

    def reading(self, reading: Reading) -> None:
        self._write(reading=reading.as_data())


class Playback:
    """The meter's side of a recording, on a clock of its own so that no time-out is waited for."""

    def __init__(self, name: str, traffic: list[tuple[float, str, bytes]]) -> None:
        self.name, self._traffic, self._now = name, deque(traffic), 0.0

    def now(self) -> float:
        return self._now

    def _due(self, until: float) -> bytes:
        data = b""
        while self._traffic and self._traffic[0][1] == "received" and self._traffic[0][0] <= until:
            at, _direction, chunk = self._traffic.popleft()
            self._now, data = max(self._now, at), data + chunk
        return data

    def read(self) -> bytes:
        if self._traffic and self._traffic[0][1] == "received":
            at = self._traffic[0][0]
            if at <= self._now + TICK:
                return self._due(at)
        self._now += TICK
        return b""

    def waiting(self) -> bytes:
        return self._due(float("inf"))

    def write(self, data: bytes) -> None:
        if not self._traffic or self._traffic[0][1:] != ("sent", data):
            raise FieldkitError(
                _("{path}: the driver now sends other bytes than were recorded.", path=self.name)
            )
        self._now = max(self._now, self._traffic.popleft()[0])


def replay(path: Path) -> Iterator[Reading]:
    """The recorded bytes decoded afresh. It fails where that differs from what was recorded."""
    lines = [
        line for line in decode(read_limited(path, LARGEST), str(path)).splitlines() if line.strip()
    ]
    try:
        head, *entries = map(json.loads, lines)
        if int(head["format"]) > FORMAT:
            raise FieldkitError(_("It is of a newer format. Update fieldkit."))
        model, quantity = find_model(head["meter"], head["settings"]), head["quantity"]
        expected: list[Mapping[str, Any]] = [e["reading"] for e in entries if "reading" in e]
        traffic = [
            (float(entry["at"]), direction, bytes.fromhex(entry[direction]))
            for entry in entries
            for direction in ("sent", "received")
            if direction in entry
        ]
        if quantity not in (None, *model.quantities) or not all(0 <= t[0] < 1e9 for t in traffic):
            raise ValueError(quantity)
    except FieldkitError as error:
        raise FieldkitError(_("{path}: {reason}", path=path, reason=error)) from error
    except (ValueError, TypeError, LookupError, ArithmeticError, RecursionError) as error:
        raise FieldkitError(
            _("{path} is not a recording. Make one with `fieldkit read --record`.", path=path)
        ) from error
    decoded = readings(model.driver(Playback(str(path), traffic), model.options), quantity)
    for number, recorded in enumerate(expected, 1):
        try:
            reading = next(decoded)
        except MeterFault:
            reading = None
        if reading is None or reading.as_data() != recorded:
            raise FieldkitError(
                _(
                    "{path}: reading {number} no longer decodes as recorded.",
                    path=path,
                    number=number,
                )
            )
        yield reading
