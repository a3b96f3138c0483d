"""The flag that tells a driver how one meter differs."""

import click

settings_option = click.option(
    "--set",
    "settings",
    multiple=True,
    metavar="KEY=VALUE",
    help="A line setting or part of a Modbus profile, such as baud=4800. May be repeated.",
)


def settings_of(typed: tuple[str, ...]) -> dict[str, str]:
    from fieldkit.workbench.meters.register import parse_settings

    return {key: value for text in typed for key, value in parse_settings(text).items()}
