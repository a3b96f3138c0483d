"""From what is printed on a meter to its protocol and settings."""

import re
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cache, lru_cache
from typing import Any

from pydantic import ValidationError

from fieldkit.catalog.mistakes import schema_mistakes
from fieldkit.errors import FieldkitError, suggestion
from fieldkit.i18n import _
from fieldkit.instruments.driver import Driver
from fieldkit.instruments.families import FAMILIES
from fieldkit.instruments.options import Options
from fieldkit.instruments.port import Line
from fieldkit.instruments.protocols import DRIVERS
from fieldkit.quantities import QUANTITIES
from fieldkit.text import shortened

LINE_SETTINGS = (*Line._fields, "timeout")


@dataclass(frozen=True)
class Model:
    name: str
    driver: type[Driver]
    options: Options

    @property
    def line(self) -> Line:
        changes = self.options.model_dump(include=set(Line._fields), exclude_none=True)
        return self.driver.line._replace(**changes)

    @property
    def quantities(self) -> frozenset[str]:
        profiled = self.options.quantity
        return frozenset([profiled]) if profiled else self.driver.quantities


@lru_cache(maxsize=1024)
def _folded(name: str) -> str:
    """A plus sign stays: the UT61E+ is another meter than the UT61E."""
    return re.sub(r"[\s_-]", "", name).casefold()


@cache
def _known() -> dict[str, tuple[str, str, dict[str, Any]]]:
    known: dict[str, tuple[str, str, dict[str, Any]]] = {id: (id, id, {}) for id in DRIVERS}
    for protocol, makers, models, settings in FAMILIES:
        for model in models.split():
            spellings = [f"{maker} {model}" for maker in makers.split("/")]
            for spelling in (*spellings, model):
                known[spelling] = (spellings[0], protocol, settings)
    return known


def models_by_protocol() -> dict[str, list[str]]:
    known = dict.fromkeys((protocol, title) for title, protocol, _settings in _known().values())
    return {id: [title for each, title in known if each == id != title] for id in DRIVERS}


def find_model(name: str, settings: Mapping[str, Any] | None = None) -> Model:
    """A protocol id or a model, in any letter case, with the user's settings over its own."""
    known = _known()
    spelling = next((each for each in known if _folded(each) == _folded(name)), None)
    if spelling is None:
        raise FieldkitError(
            _(
                '"{name}" is not a meter or protocol that fieldkit knows. {hint} '
                "`fieldkit meters models` lists them.",
                name=shortened(name),
                hint="" if "+" in name else suggestion(name, known),
            )
        )
    title, protocol, own = known[spelling]
    return Model(title, DRIVERS[protocol], _options(DRIVERS[protocol], {**own, **(settings or {})}))


def _options(driver: type[Driver], settings: dict[str, Any]) -> Options:
    allowed = (*LINE_SETTINGS, *driver.settings)
    for key, value in settings.items():
        if key not in allowed:
            raise FieldkitError(
                _(
                    '{protocol} has no setting "{key}". {hint}',
                    protocol=driver.id,
                    key=shortened(key),
                    hint=suggestion(key, allowed),
                )
            )
        if isinstance(value, str) and key != "user_bits":
            cased = value.upper() if key == "format" else value.lower()
            settings[key] = cased.strip().replace(",", ".")
    try:
        options = Options(**settings)
    except ValidationError as error:
        place, reason = next(schema_mistakes(Options, error))
        key = str(place[0])
    else:
        if options.quantity is None or options.quantity in QUANTITIES:
            return options
        key, reason = "quantity", suggestion(options.quantity, QUANTITIES)
    raise FieldkitError(_("Setting {key}: {reason}", key=key, reason=reason))
