"""Spares and modules in words: the van's stock, what to order, and where a module has been."""

from collections.abc import Iterable, Mapping, Sequence

from fieldkit.catalog import Catalog
from fieldkit.i18n import N_, _, ngettext
from fieldkit.present.clock import local_time
from fieldkit.present.tables import Column, Listing
from fieldkit.workbench.findings import Module
from fieldkit.workbench.spares import Order

_ACTIONS = {"removed": N_("removed"), "fitted": N_("fitted")}


def part_words(catalog: Catalog, name: str) -> str:
    """A subsystem's name with its part number; its id if the catalog has no such subsystem."""
    if (part := catalog.subsystem.get(name)) is None:
        return name
    return f"{part.title} ({part.part_number})" if part.part_number else part.title


def stock_line(count: int | None) -> str:
    if count is None:
        return ""
    return _("Spares in the van: {count}.", count=count) if count else _("No spare in the van.")


def waiting_line(catalog: Catalog, unit: str, name: str) -> str:
    return _(
        "{unit} waits for {part}. It is on the Due list, and the job resumes at this replacement.",
        unit=unit,
        part=part_words(catalog, name),
    )


def stock_listing(catalog: Catalog, counts: Mapping[str, int | None]) -> Listing:
    parts = [catalog.subsystem[name] for name in counts]
    rows = [
        {"id": p.id, "name": p.title, "part_number": p.part_number, "count": counts[p.id]}
        for p in parts
    ]
    columns = [
        Column("name", _("Subsystem")),
        Column("part_number", _("Part")),
        Column("count", _("In the van"), str),
    ]
    return Listing("spares", columns, rows)


def order_listing(orders: Iterable[Order]) -> Listing:
    rows = [
        {
            "catalog": order.catalog.id,
            "id": order.subsystem,
            "name": order.catalog.subsystem[order.subsystem].title,
            "part_number": order.catalog.subsystem[order.subsystem].part_number,
            "needed": order.needed,
            "units": [job.unit for job in order.jobs],
        }
        for order in orders
        if order.needed
    ]
    columns = [
        Column("part_number", _("To order")),
        Column("name", _("Subsystem")),
        Column("needed", _("At least"), str),
    ]
    return Listing("orders", columns, rows)


def order_line(orders: Sequence[Order]) -> str:
    """What to order, and what jobs are waiting for although the count has enough of it."""

    def listed(counts: Iterable[tuple[int, Order]]) -> str:
        parts = ((n, order.catalog.subsystem[order.subsystem]) for n, order in counts)
        return "; ".join(" ".join(f"{n} x {p.part_number} {p.title}".split()) for n, p in parts)

    wanted = listed((order.needed, order) for order in orders if order.needed)
    here = listed((order.in_stock or 0, order) for order in orders if not order.needed)
    lines = [_("To order: {parts}", parts=wanted)] * bool(wanted)
    lines += [_("Waited for, and counted in the van: {parts}", parts=here)] * bool(here)
    return "\n".join(lines)


def comes_back_line(module: Module) -> str:
    """Empty for a module that has not come back."""
    if not module.comes_back:
        return ""
    return ngettext(
        "Module {serial} keeps coming back: {count} job removed it ({units}).",
        "Module {serial} keeps coming back: {count} jobs removed it ({units}).",
        len(module.removed_from),
        serial=module.last.serial,
        units=", ".join(dict.fromkeys(module.removed_from)),
    )


def comes_back_lines(modules: Iterable[Module]) -> list[str]:
    return [*filter(None, map(comes_back_line, modules))]


def moves_listing(modules: Iterable[Module]) -> Listing:
    rows = [
        {
            "serial": move.serial,
            "name": module.title,
            "started": local_time(move.at),
            "action": _(_ACTIONS[move.action]),
            "unit": move.unit,
        }
        for module in modules
        for move in module.moves
    ]
    columns = [
        Column("serial", _("Module")),
        Column("name", _("Subsystem")),
        Column("started", _("Started")),
        Column("action", _("What")),
        Column("unit", _("Unit")),
    ]
    return Listing("modules", columns, rows)


def module_json(module: Module) -> dict[str, object]:
    keys = ("action", "catalog", "subsystem", "unit", "at", "job")
    moves = [{key: getattr(move, key) for key in keys} for move in module.moves]
    return {"serial": module.last.serial, "comes_back": module.comes_back, "moves": moves}
