"""The kinds of value that a catalog is made of."""

import contextlib
import datetime
from typing import Annotated

from pydantic import BaseModel, BeforeValidator, ConfigDict, Field

from fieldkit.i18n import localised

# Far above any real figure, and low enough that sums and products stay finite.
LARGEST = 1e12


def _unquoted_day(value: object) -> object:
    with contextlib.suppress(ValueError):
        return datetime.date.fromisoformat(value) if isinstance(value, str) else value
    return value


def _listed(value: object) -> object:
    return [value] if isinstance(value, str) else value


Day = Annotated[datetime.date, Field(strict=True), BeforeValidator(_unquoted_day)]
Id = Annotated[str, Field(strict=True, min_length=1, max_length=200)]
_OneOrTwo = Annotated[tuple[Id, ...], Field(max_length=2)]
Nodes = Annotated[_OneOrTwo, BeforeValidator(_listed, json_schema_input_type=Id | _OneOrTwo)]
Text = str | dict[str, str]
Flag = Annotated[bool, Field(strict=True)]
Number = Annotated[float, Field(strict=True, allow_inf_nan=False, ge=-LARGEST, le=LARGEST)]
Amount = Annotated[float, Field(strict=True, allow_inf_nan=False, ge=0, le=LARGEST)]
Positive = Annotated[float, Field(strict=True, allow_inf_nan=False, gt=0, le=LARGEST)]
Chance = Annotated[float, Field(strict=True, allow_inf_nan=False, ge=0, le=1)]
ErrorRate = Annotated[float, Field(strict=True, allow_inf_nan=False, ge=0, lt=1)]
Factors = dict[str, Positive]


class TomlTable(BaseModel):
    """Unknown keys are refused, since a misspelt limit must not go unnoticed."""

    model_config = ConfigDict(extra="forbid", frozen=True, defer_build=True)


class Named(TomlTable):
    id: Id
    """What other entries, commands and the logbook call it."""
    name: Text = ""
    """What people call it; the id if absent."""

    @property
    def title(self) -> str:
        return localised(self.name) or self.id
