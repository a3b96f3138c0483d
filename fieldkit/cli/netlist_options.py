"""The flags of the commands that read a netlist."""

import click

from fieldkit.circuits.circuit import NetlistOptions
from fieldkit.cli.options import FILE, Within, option_group

netlist_options = option_group(
    "reading",
    NetlistOptions,
    click.option(
        "--library",
        "libraries",
        type=FILE,
        multiple=True,
        metavar="FOLDER",
        help="A netlist may include files from this folder too.",
    ),
    click.option(
        "--chip", "chips", multiple=True, metavar="NAME", help="This subcircuit is one part."
    ),
    click.option(
        "--module",
        "modules",
        multiple=True,
        metavar="NAME",
        help="This subcircuit holds real parts.",
    ),
)
unit_seconds_option = click.option(
    "--seconds",
    type=Within(0, 3600),
    default=10.0,
    show_default=True,
    help="The longest that ngspice may take for one unit.",
)
