"""The commands that list ports, register meters and read them."""

import contextlib
import itertools
from collections.abc import Callable, Iterable
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from fieldkit.cli.options import json_option
from fieldkit.cli.output import print_json, print_listing, progress, say, say_wrapped, warn
from fieldkit.i18n import _
from fieldkit.workbench.bench import Workbench

if TYPE_CHECKING:
    from fieldkit.instruments.reading import Reading


DETAILS = {
    "--model": ("MODEL", "A model such as UT61E, or a protocol."),
    "--port": ("PORT", "Where it is plugged in now."),
    "--serial": ("TEXT", "The meter's serial number."),
    "--accuracy": ("TEXT", "Per cent of the reading plus counts, such as '0.5% + 2'."),
    "--calibration-due": ("DATE", "The last day of its calibration, such as 2027-03-31."),
    "--serves": ("ID,ID", "Use it only for these checks, catalog instruments or quantities."),
}


settings_option = click.option(
    "--set",
    "settings",
    multiple=True,
    metavar="KEY=VALUE",
    help="A line setting or part of a Modbus profile, such as baud=4800. May be repeated.",
)


def settings_of(typed: tuple[str, ...]) -> dict[str, str]:
    from fieldkit.instruments.meters_file import parse_settings

    return {key: value for text in typed for key, value in parse_settings(text).items()}


def details(function: Callable[..., None]) -> Callable[..., None]:
    function = settings_option(function)
    for flag, (metavar, help) in reversed(DETAILS.items()):
        function = click.option(flag, metavar=metavar, help=help)(function)
    return click.argument("name")(function)


@click.group(invoke_without_command=True)
@click.option("--scan", is_flag=True, help="Also look for Bluetooth meters, for some seconds.")
@json_option
@click.pass_context
def meters_command(ctx: click.Context, scan: bool, as_json: bool) -> None:
    """List ports and meters; register, test and detect meters."""
    if ctx.invoked_subcommand:
        if scan:
            raise click.UsageError(_("Give --scan alone, as in `fieldkit meters --scan`."))
        return
    from fieldkit.present.meters import meter_table, port_table, survey_data
    from fieldkit.workbench.meter_registry import scan_for_meters

    registry, in_range = ctx.obj.meters.registry, []
    survey = registry.survey()
    if scan:
        with progress(_("Looking for Bluetooth meters")) as report:
            in_range = scan_for_meters(report)
        survey = survey._replace(ports=[*survey.ports, *in_range])
    if as_json:
        print_json(survey_data(survey))
        return
    if survey.meters:
        print_listing(meter_table(survey.meters))
    else:
        say(_("No meter is registered. Add one with `fieldkit meters add`."))
    say()
    if survey.ports:
        print_listing(port_table(survey.ports))
    elif not scan:
        say(_("No port was found. Plug in the meter's cable, or add --scan for Bluetooth."))
    if scan and not in_range:
        say(_("No meter is in range. Switch its Bluetooth on, and disconnect any phone."))
    for remark in registry.remarks():
        say_wrapped(remark)


@meters_command.command()
@details
@click.pass_obj
def add(bench: Workbench, /, settings: tuple[str, ...], **entry: Any) -> None:
    """Register a meter, so that jobs read it. Needs --model and --port."""
    if not entry["model"] or not entry["port"]:
        raise click.UsageError(
            _("Give --model and --port. `fieldkit meters detect PORT` may help.")
        )
    given = {key: value for key, value in entry.items() if value is not None}
    meter = bench.meters.registry.save(given | {"settings": settings_of(settings)})
    say(_("Registered {name}. Try it with `fieldkit meters test`.", name=meter.name))


@meters_command.command()
@details
@click.pass_obj
def change(bench: Workbench, /, name: str, settings: tuple[str, ...], **entry: Any) -> None:
    """Change a meter's details, as after calibration. An empty value clears one."""
    meter = bench.meters.registry.named(name)
    given = {key: value for key, value in entry.items() if value is not None}
    merged = {**meter.settings, **settings_of(settings)}
    given["settings"] = {key: value for key, value in merged.items() if value != ""}
    say(_("Saved {name}.", name=bench.meters.registry.save(given, meter).name))


@meters_command.command()
@click.argument("name")
@click.pass_obj
def remove(bench: Workbench, name: str) -> None:
    """Forget a meter. The readings that it took keep its details."""
    meter = bench.meters.registry.named(name)
    bench.meters.registry.remove(meter)
    say(_("Removed {name}.", name=meter.name))


@meters_command.command()
@click.argument("name", required=False)
@json_option
@click.pass_obj
def test(bench: Workbench, name: str | None, as_json: bool) -> None:
    """Take one reading from a registered meter."""
    from fieldkit.present.meters import self_test_data, self_test_text
    from fieldkit.workbench.meter_registry import self_test

    meter = bench.meters.registry.named(name)
    result = self_test(meter, bench.meters.registry.locate(meter))
    if as_json:
        print_json(self_test_data(result))
    else:
        say(self_test_text(result))


@meters_command.command()
@click.argument("port")
@json_option
def detect(port: str, as_json: bool) -> None:
    """Find out what is on a port: listen, then ask who is there."""
    from fieldkit.instruments.detect import detect

    with progress(_("Looking for a meter")) as report:
        found = detect(port, report)
    if as_json:
        print_json(found._asdict())
        return
    say(_("Found {model}. To register it:", model=found.identity or found.model))
    say(f'  fieldkit meters add NAME --model "{found.model}" --port {port}')


@meters_command.command()
@json_option
def models(as_json: bool) -> None:
    """List the protocols, and the models that can be named instead."""
    from fieldkit.instruments.models import models_by_protocol

    known = models_by_protocol()
    if as_json:
        print_json(known)
        return
    import textwrap

    for protocol, names in known.items():
        lines = textwrap.wrap(", ".join(names), 62, break_on_hyphens=False)
        say(f"{protocol:16}" + f"\n{'':16}".join(lines or [_("any, with a register profile")]))


@meters_command.command("udev-rule")
def udev_rule() -> None:
    """Print the rule that lets users open USB HID cables on Linux."""
    from fieldkit.instruments.links.hid_cable import UDEV_RULE

    say(UDEV_RULE.read_text(encoding="ascii").rstrip())


_FILE = click.Path(path_type=Path)


@click.command()
@click.option("--meter", metavar="NAME", help="A registered meter, a model or a protocol.")
@click.option(
    "--port",
    metavar="PORT",
    help="COM3, /dev/ttyUSB0, socket://HOST:5555, hid://ID or ble://ADDRESS.",
)
@click.option("--count", type=click.IntRange(1, 10**9), metavar="N", help="Stop after N readings.")
@click.option("--quantity", metavar="ID", help="Set the meter's function first, where it can be.")
@settings_option
@click.option("--record", type=_FILE, metavar="FILE", help="Keep the raw bytes in this file.")
@click.option("--replay", type=_FILE, metavar="FILE", help="Decode a recording again, and compare.")
@json_option
@click.pass_obj
def read_command(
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
    from fieldkit.workbench.meter_registry import MeterRegistry, stream

    if replay:
        if meter or port or quantity or settings or record:
            raise click.UsageError(_("A recording names its own meter; give --replay alone."))
        _print_readings(itertools.islice(recording.replay(replay), count), as_json)
        return
    model, port = MeterRegistry(bench.home).resolve(meter, port, settings_of(settings))
    readings = stream(model, port, quantity, record)
    with contextlib.suppress(KeyboardInterrupt), contextlib.closing(readings):
        _print_readings(itertools.islice(readings, count), as_json)


def _print_readings(readings: "Iterable[Reading]", as_json: bool) -> None:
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
