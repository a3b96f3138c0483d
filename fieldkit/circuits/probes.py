"""Where each check of a catalog touches a circuit, and where else a meter could."""

import re
from collections import Counter
from collections.abc import Iterator
from typing import NamedTuple

from fieldkit.catalog import Check
from fieldkit.circuits.circuit import GROUND, HERTZ, Circuit, Part, find_part
from fieldkit.circuits.ngspice import DC, Probe
from fieldkit.circuits.spelling import node_key
from fieldkit.errors import FieldkitError, suggestion
from fieldkit.i18n import _
from fieldkit.text import shortened

QUANTITIES = ("dc-voltage", "ac-voltage", "dc-current", "ac-current")


class TestPoint(NamedTuple):
    """A check that could be made."""

    id: str
    quantity: str
    node: str
    probe: Probe


def possible_checks(circuit: Circuit) -> Iterator[TestPoint]:
    """The current of each supply, and the DC and AC voltage of each net."""
    for part in (sources := circuit.supplies):
        own = part.name.lower().removeprefix("v" if part.name[1:2].isalpha() else "")
        name = f"{own if len(sources) > 1 else 'supply'}-current"
        yield TestPoint(name, "dc-current", part.name, Probe(part.key, source=True))
    short = {net: _short(name) for net, name in circuit.net_names.items() if net != GROUND}
    uses = Counter(short.values())
    for kind, hertz in {"dc": DC, "ac": HERTZ}.items():
        for net in short if kind == "dc" or circuit.has_signal else ():
            name = f"{kind}-{short[net] if uses[short[net]] == 1 else net}"
            yield TestPoint(
                name, f"{kind}-voltage", circuit.net_names[net], Probe(net, hertz=hertz)
            )


def _short(name: str) -> str:
    """A node's name as a piece of an id: `Xpre.b` is `pre.b`, and `Net-_C1-Pad2_` is `c1-pad2`."""
    unnamed = re.fullmatch(r"net-[_(](.+)[_)]", name.lower())
    return re.sub(r"(?:^|(?<=\.))x(?=[^.]+\.)|^/", "", unnamed[1] if unnamed else name.lower())


def probe_of(check: Check, circuit: Circuit) -> Probe:
    """The probe of a check that names its `node` and measures one of the `QUANTITIES`."""
    assert check.measure
    hertz = check.hertz or HERTZ if check.measure.quantity.startswith("ac") else DC
    # A pair may be written as SPICE writes it, v(a, b).
    written = re.sub(r"(?i)^[vi]\((.*)\)$", r"\1", ",".join(check.node).strip())
    names = re.split(r"[\s,]+", written.strip())
    is_current = check.measure.quantity.endswith("current")
    try:
        if len(names) > (1 if is_current else 2):
            raise FieldkitError(
                _("Name one or two nodes for a voltage, or a source for a current.")
            )
        if is_current:
            return Probe(_source(circuit, names[0]).key, hertz=hertz, source=True)
        plus, minus = (_net(circuit, name) for name in [*names, GROUND][:2])
    except FieldkitError as error:
        words = {"source": circuit.source, "check": shortened(check.id), "reason": error}
        raise FieldkitError(_('{source}, the node of check "{check}": {reason}', **words)) from None
    return Probe(plus, minus, hertz)


def _net(circuit: Circuit, name: str) -> str:
    """`pre.b` is the node `b` in the instance `Xpre`. KiCad puts a slash before a label."""
    for spelling in (name, f"/{name}"):
        if node_key(spelling) in circuit.net_names:
            return node_key(spelling)
    path, _dot, node = name.rpartition(".")
    instance = find_part(circuit.parts, path)
    if instance and (net := circuit.net(node, instance)) in circuit.net_names:
        return net
    hint = suggestion(name, circuit.net_names.values())
    raise FieldkitError(_('there is no node "{name}". {hint}', name=shortened(name), hint=hint))


def _source(circuit: Circuit, name: str) -> Part:
    """A source may be named without its letter, or by a node that no other source touches."""
    sources = [part for part in circuit.reachable if part.element.letter == "v"]
    named = [find_part(circuit.parts, name), find_part(circuit.parts, f"v{name}")]
    if found := [part for part in named if part in sources]:
        return found[0]
    if len(touching := [part for part in sources if node_key(name) in part.nets]) == 1:
        return touching[0]
    message = _(
        'there is no voltage source "{name}". A current is read in a source, so put one of 0 V '
        "where the meter goes. {hint}",
        name=shortened(name),
        hint=suggestion(name, (part.name for part in sources)),
    )
    raise FieldkitError(message)
