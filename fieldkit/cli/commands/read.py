"""`fieldkit read`: a meter's readings, as they come."""

import contextlib
import itertools
from collections.abc import Iterable
from pathlib import Path
from typing import TYPE_CHECKING

import click

from fieldkit.cli.options import json_option, settings_of, settings_option
from fieldkit.cli.output import print_json, say, warn
from fieldkit.i18n import _
from fieldkit.workbench.bench import Workbench

if TYPE_CHECKING:
    from fieldkit.instruments.reading import Reading

FILE = click.Path(path_type=Path)


@click.command("read")
@click.option("--meter", metavar="NAME", help="A registered meter, a model or a protocol.")
@click.option("--port", metavar="PORT", help="COM3, /dev/ttyUSB0 or socket://HOST:5555.")
@click.option("--count", type=click.IntRange(1, 10**9), metavar="N", help="Stop after N readings.")
@click.option("--quantity", metavar="ID", help="Set the meter's function first, where it can be.")
@settings_option
@click.option("--record", type=FILE, metavar="FILE", help="Keep the raw bytes in this file.")
@click.option("--replay", type=FILE, metavar="FILE", help="Decode a recording again, and compare.")
@json_option
@click.pass_obj
def command(
    bench: Workbench,
    meter: str | None,
    port: str | None,
    count: int | None,
    quantity: str | None,
    settings: tuple[str, ...],
    record: Path | None,
    replay: Path | None,
    as_json: bool,
) -> None:
    """Print a meter's readings as they come, unfiltered, until Ctrl+C."""
    from fieldkit.instruments import recording
    from fieldkit.workbench.meters.registry import MeterRegistry
    from fieldkit.workbench.meters.self_test import stream

    if replay:
        if meter or port or quantity or settings or record:
            raise click.UsageError(_("A recording names its own meter; give --replay alone."))
        _print(itertools.islice(recording.replay(replay), count), as_json)
        return
    model, port = MeterRegistry(bench.home).resolve(meter, port, settings_of(settings))
    readings = stream(model, port, quantity, record)
    with contextlib.suppress(KeyboardInterrupt), contextlib.closing(readings):
        _print(itertools.islice(readings, count), as_json)


def _print(readings: "Iterable[Reading]", as_json: bool) -> None:
    from fieldkit.present.meters import reading_line

    warned = False
    for reading in readings:
        if "scale" in reading.cautions and not warned:
            warned = True
            warn(_("The scale of this function is unverified. Compare it with the display."))
        if as_json:
            print_json(reading.as_data())
        else:
            say(reading_line(reading))
