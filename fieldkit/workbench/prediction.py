"""Predicting from a parts list or a catalog, and reading the measures laid over it."""

import codecs
import os
import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path

from fieldkit.catalog import Catalog
from fieldkit.catalog.mistakes import refusal
from fieldkit.catalog.reader import parse_toml, read_toml_text, validated
from fieldkit.errors import FieldkitError, suggestion
from fieldkit.files import read_limited, write_atomic
from fieldkit.i18n import _
from fieldkit.importers.parts_list import PartsOptions, read_parts
from fieldkit.importers.rate_table import BUNDLED
from fieldkit.reliability.prediction import Prediction, predict_catalog
from fieldkit.reliability.scenarios import Measure, Measures, measure_mistakes
from fieldkit.tables.reader import MAX_BYTES
from fieldkit.text import shortened
from fieldkit.workbench.bench import Workbench
from fieldkit.workbench.catalogs import find_catalog


def _rate_remarks(catalog: Catalog) -> list[str]:
    """Where a subsystem has both a rate and a life law, which of them the prediction goes by."""
    if not (names := shortened(", ".join(catalog.rates_unlike_laws), 200)):
        return []
    if catalog.learned_through:
        return [
            _("These go by their life laws, and not by the learned rates: {names}.", names=names)
        ]
    return [
        _("These go by their failure rates, but their life laws disagree: {names}.", names=names)
    ]


@dataclass(frozen=True)
class Equipment:
    prediction: Prediction
    titles: Mapping[str, str] = field(default_factory=dict)
    """The subsystems' names, where they differ from their ids."""
    remarks: Sequence[str] = ()
    """What the reader of a parts list had to say about it."""
    lacks_rates: bool = False
    """Whether some parts of a catalog state no rate, and the catalog states none for them."""
    catalog: Catalog | None = None

    @classmethod
    def of(cls, catalog: Catalog) -> "Equipment":
        parts = (p for s in catalog.subsystems if s.failure_rate is None for p in s.parts)
        unrated = any(part.failure_rate is None for part in parts)
        lacks_rates = unrated and "part_rate" not in catalog.model_fields_set
        titles = {s.id: s.title for s in catalog.subsystems}
        return cls(
            predict_catalog(catalog),
            titles,
            _rate_remarks(catalog),
            lacks_rates=lacks_rates,
            catalog=catalog,
        )

    def title(self, subsystem: str) -> str:
        return self.titles.get(subsystem, subsystem)


def holds_entries(name: str, kind: str) -> bool:
    """Whether a file is TOML with `[[kind]]` entries, whatever it is called."""
    if not os.path.isfile(name):  # noqa: PTH113 - Path.is_file raises on an impossible name
        return False
    content = read_limited(Path(name), MAX_BYTES).replace(b"\0", b"")
    return bool(
        re.search(rb"(?:^|[\r\n]) *(?:\[\[ *%b *\]\]|%b *= *\[)" % ((kind.encode(),) * 2), content)
    )


def load_equipment(bench: Workbench, name: str, options: PartsOptions) -> Equipment:
    """`name` is a parts list, a catalog's file, or a catalog's id."""
    suffix = Path(name).suffix.lower()
    listed = os.path.exists(name) and not Path(name).is_dir()  # noqa: PTH110 - as above
    if suffix in (".csv", ".tsv", ".xlsx", ".xls", ".ods") or (
        listed and suffix != ".toml" and not holds_entries(name, "subsystem")
    ):
        groups, remarks = read_parts(Path(name), options)
        return Equipment(Prediction(tuple(groups)), remarks=remarks)
    if options.by_class:
        raise FieldkitError(_("Rates by class are for parts lists. A catalog states its own."))
    return Equipment.of(find_catalog(bench, name))


def save_rate_table(path: Path) -> None:
    """Write the bundled table of rates by class, as a start for the user's own."""
    if os.path.lexists(path):
        raise FieldkitError(_("{path} exists already. Name a new file.", path=path))
    if path.suffix.lower() != ".csv":
        raise FieldkitError(_("The table is written as CSV. Name a file that ends in .csv."))
    write_atomic(path, codecs.BOM_UTF8 + BUNDLED.read_bytes())


def with_factors(equipment: Equipment, factors: Sequence[tuple[float, str, str]]) -> Equipment:
    """Each is a value, a name and a subsystem. A named one takes the place of its namesakes."""
    groups, known = list(equipment.prediction.groups), equipment.prediction.by_subsystem()
    for value, name, subsystem in factors:
        if subsystem and subsystem not in known:
            hint = suggestion(subsystem, filter(None, known))
            raise FieldkitError(
                _('There is no subsystem "{name}". {hint}', name=subsystem, hint=hint)
            )
        for index, group in enumerate(groups):
            if subsystem in ("", group.subsystem):
                others = (factor for factor in group.factors if not name or factor[0] != name)
                groups[index] = replace(group, factors=(*others, (name, value)))
    return replace(equipment, prediction=Prediction(tuple(groups)))


def read_measures(path: Path, prediction: Prediction) -> tuple[Measure, ...]:
    text = read_toml_text(path)
    document = parse_toml(text, str(path))
    measures = validated(Measures, document, text, str(path)).measures
    if mistakes := list(measure_mistakes(measures, prediction)):
        raise refusal(mistakes, document, text, str(path))
    return measures
