"""A small catalog that works as it stands, and explains itself, for a designer to start from."""

import tomlkit

from fieldkit.catalog.model import Catalog
from fieldkit.catalog.reader import parse_catalog

_STARTER = """\
# One catalog describes one type of equipment. Every figure here is a placeholder.
# After each change, run: fieldkit check THIS-FILE
format = 1              # 2 adds faults, power states, named outcomes and more
id = {id}
name = {id}
revision = "1"
verify_minutes = 5      # the test of the whole unit after each replacement
no_fault = 0.02         # the chance that a unit brought in is healthy
prior_failures = 1      # how many observed failures the rates below are worth
factors = {{ climate = 1.0 }}   # correction factors for every parts list below

[[instrument]]
id = "dmm"
name = {{ en = "Multimeter", uk = "Мультиметр" }}   # any text: a string, or one per language

# Work done once in a job, by the first check that needs it.
[[setup]]
id = "open-case"
name = "Open the case"
minutes = 8
warning = "Switch off first."   # the technician must acknowledge it

# A subsystem is what a technician replaces as one piece.
[[subsystem]]
id = "fuse"
name = "Fuse"
failure_rate = 25       # failures per 10^6 operating hours
repair_minutes = 2
swap = true             # may be replaced on suspicion, as a test

[[subsystem]]
id = "regulator"
name = "5 V regulator"
repair_minutes = 12
inputs = ["fuse"]       # what feeds it
# Instead of a failure_rate: its parts, each with the rate of one, per 10^6 hours.
parts = [
    {{ part = "capacitors", quantity = 4, failure_rate = 0.5 }},
    {{ part = "chip", failure_rate = 8, factors = {{ load = 1.5 }} }},
]

[[subsystem]]
id = "amplifier"
name = "Amplifier"
failure_rate = 30
repair_minutes = 20
inputs = ["regulator"]
instructions = "Undo 4 screws and lift the module out."

[[check]]
id = "lamp"
name = "Power lamp"
detects = ["fuse"]      # fails when one of exactly these is faulty
minutes = 0.5
instructions = "It passes if the lamp is lit."   # with no measure, the technician judges

[[check]]
id = "5v-rail"
name = "5 V rail"
at = "regulator"        # fails when this subsystem, or anything that feeds it, is faulty
minutes = 3
instruments = ["dmm"]
setups = ["open-case"]
where = "TP2 to the chassis"
measure = {{ quantity = "dc-voltage", min = 4.75, max = 5.25, nominal = 5.0 }}   # in base units

[[check]]
id = "tone"
name = "Test tone"
at = "amplifier"
minutes = 2
instructions = "It passes if the tone is heard."
false_pass = 0.02       # the chance that it passes when it should fail
"""


def starter_catalog(name: str) -> Catalog:
    return parse_catalog(_STARTER.format(id=tomlkit.item(name).as_string()))
