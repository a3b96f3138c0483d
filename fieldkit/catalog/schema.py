"""The catalog's keys as a JSON Schema, for editors."""

import json
from functools import cache
from typing import Any

from pydantic.json_schema import GenerateJsonSchema, JsonSchemaValue

from fieldkit.catalog.model import Catalog


class _ForToml(GenerateJsonSchema):
    """TOML has no null: a key that may be None is one that may be left out."""

    def nullable_schema(self, schema: Any) -> JsonSchemaValue:
        return self.generate_inner(schema["schema"])

    def default_schema(self, schema: Any) -> JsonSchemaValue:
        described = super().default_schema(schema)
        return {key: item for key, item in described.items() if item is not None}

    def field_title_should_be_set(self, schema: Any) -> bool:
        return False


@cache
def catalog_schema() -> dict[str, Any]:
    schema = Catalog.model_json_schema(schema_generator=_ForToml)
    return {"$schema": _ForToml.schema_dialect, **schema, "title": "fieldkit catalog"}


def schema_text() -> str:
    return json.dumps(catalog_schema(), indent=2) + "\n"
