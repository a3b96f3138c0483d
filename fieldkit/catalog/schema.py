"""The catalog's keys as a JSON Schema, for editors."""

import ast
import inspect
import json
from functools import cache
from itertools import pairwise
from typing import Any

from pydantic.json_schema import GenerateJsonSchema, JsonSchemaValue

from fieldkit.catalog import rules
from fieldkit.catalog.expansion import MERGED_TABLES
from fieldkit.catalog.fields import TomlTable
from fieldkit.catalog.measure import OPEN_CIRCUIT_QUANTITIES
from fieldkit.catalog.model import Catalog
from fieldkit.catalog.reader import MAX_ENTRIES
from fieldkit.catalog.uses import MOST_USES, OWN_KINDS, STRUCTURE_KEYS, Structure

Schema = dict[str, Any]


@cache
def _key_docstrings(table: type) -> dict[str, str]:
    """Pydantic can read these too, but it does so at every start of the program."""
    (definition,) = ast.parse(inspect.getsource(table)).body
    docstrings = {}
    for pair in pairwise(ast.iter_child_nodes(definition)):
        match pair:
            case ast.AnnAssign(ast.Name(key)), ast.Expr(ast.Constant(str(text))):
                docstrings[key] = inspect.cleandoc(text)
    return docstrings


class _ForToml(GenerateJsonSchema):
    """TOML has no null: a key that may be None is one that may be left out."""

    def nullable_schema(self, schema: Any) -> JsonSchemaValue:
        return self.generate_inner(schema["schema"])

    def default_schema(self, schema: Any) -> JsonSchemaValue:
        described = super().default_schema(schema)
        return {key: item for key, item in described.items() if item is not None}

    def model_schema(self, schema: Any) -> JsonSchemaValue:
        described, model = super().model_schema(schema), schema["cls"]
        for table in reversed(model.__mro__):
            if issubclass(table, TomlTable):
                for name, text in _key_docstrings(table).items():
                    key = model.model_fields[name].alias or name
                    described["properties"][key]["description"] = text
        return described

    def field_title_should_be_set(self, schema: Any) -> bool:
        return False


def _has(**keys: Schema | bool) -> Schema:
    """These keys are there, and fit what is given for them; True fits anything."""
    fitting = {key: node for key, node in keys.items() if node is not True}
    return {"required": [*keys]} | ({"properties": fitting} if fitting else {})


def _any_of(*keys: str) -> Schema:
    return {"anyOf": [{"required": [key]} for key in keys]}


def _without(*keys: str) -> Schema:
    return {"properties": dict.fromkeys(keys, False)}


def _when(condition: Schema, *results: Schema) -> Schema:
    return {"if": condition, "then": {"allOf": [*results]}}


def _format_1() -> Schema:
    entries = {kind: _without(*keys) for kind, keys in rules.FORMAT_2_KEYS.items()}
    entries["check"] |= _any_of("at", "detects")
    entries["check"]["properties"]["measure"] = _without(*rules.FORMAT_2_MEASURE_KEYS)
    lists = {kind: {"items": entry} for kind, entry in entries.items()}
    return _when(
        _has(format={"const": 1}), {"properties": lists}, _without("fault", *STRUCTURE_KEYS)
    )


def _joint_rules() -> dict[str, list[Schema]]:
    """By table, the rules of `rules.py` that JSON Schema can state."""
    laws = [
        _when(_has(law={"const": law}), _has(**{key: True}) if key == own else _without(key))
        for law, own in rules.LAW_KEYS.items()
        for key in ("cv", "shape")
    ]
    is_open, text = _has(open={"const": True}), {"minLength": 1, "minProperties": 1}
    quantities = {"enum": [*OPEN_CIRCUIT_QUANTITIES]}
    percentage, zero = _has(tolerance={"type": "string"}), _has(nominal={"const": 0})
    spot = _when(_has(spot=True), _has(picture=True, spot={"minItems": 2, "maxItems": 2}))
    return {
        "Setup": [_when(_has(restore_minutes=True), _has(restore=text))],
        "Subsystem": [
            {"anyOf": [_any_of("failure_rate", "life"), _has(parts={"minItems": 1})]},
            spot,
        ],
        "Life": laws,
        "Check": [
            _when(_has(at=True), _without("detects")),
            _when(_has(outcomes=True), _without("measure", "report")),
            _when(_has(outcome_names={"minProperties": 1}), _has(outcomes=True)),
            spot,
        ],
        "ReportItem": [
            _any_of("field", "bit", "code"),
            _when(_has(code=True), _without("field", "bit")),
            _when(_has(set_passes=True), _has(bit=True)),
        ],
        "Measure": [
            {"anyOf": [_any_of("min", "max", "tolerance"), is_open]},
            _when(is_open, _has(quantity=quantities), _without("max", "tolerance")),
            _when(_has(unit=True), _has(quantity={"const": "number"})),
            _when(_has(tolerance=True), _has(nominal=True), _without("min", "max")),
            _when(percentage, {"not": zero}),
        ],
    }


def _bound_lists(schema: Schema) -> None:
    keys = {kind: schema["$defs"][kind.title()]["properties"] for kind in rules.REFERENCES}
    for kind, references in rules.REFERENCES.items():
        schema["properties"][kind]["maxItems"] = MAX_ENTRIES
        for key in references:
            if keys[kind][key]["type"] == "array":
                keys[kind][key]["uniqueItems"] = True
    for kind in ("subsystem", "check"):
        keys[kind]["was"]["uniqueItems"] = True
    keys["subsystem"]["mode_inputs"]["additionalProperties"]["uniqueItems"] = True
    keys["fault"]["destroys"]["maxItems"] = rules.MOST_DESTROYED
    outcomes = keys["check"]["outcomes"]
    del outcomes["default"]
    outcomes |= {"minItems": 2, "maxItems": rules.MOST_OUTCOMES, "uniqueItems": True}
    first = [word for word in (*rules.ANSWER_WORDS, "fail") if word != "pass"]
    outcomes["prefixItems"] = [outcomes["items"] | {"not": {"enum": first}}]
    outcomes["items"]["not"] = {"enum": [*rules.ANSWER_WORDS]}


def _exception(defs: Schema) -> Schema:
    """An exception names one entry, and may have any key of that kind. None is required."""
    keys: Schema = {}
    for kind in OWN_KINDS:
        for key, node in defs[kind.title()]["properties"].items():
            if key in MERGED_TABLES and "$ref" in node:
                table = defs[node["$ref"].split("/")[-1]]
                keys[key] = {k: v for k, v in table.items() if k not in ("required", "allOf")}
            else:
                keys.setdefault(key, node)
    name = {key: value for key, value in keys.pop("id").items() if key != "description"}
    keys = dict.fromkeys(OWN_KINDS, name) | keys
    keys["remove"] = {"type": "array", "items": name, "description": "The keys that it lacks."}
    table = {"type": "object", "properties": keys, "additionalProperties": False}
    return table | _any_of(*OWN_KINDS)


def _add_assemblies(schema: Schema) -> None:
    """Their entries are checked only after expansion, so their models leave those open."""
    structure, defs = Structure.model_json_schema(schema_generator=_ForToml), schema["$defs"]
    defs |= structure["$defs"] | {"Exception": _exception(defs)}
    schema["properties"] |= structure["properties"]
    for holder in (schema, defs["Assembly"]):
        for kind in (*rules.REFERENCES, "exception"):
            holder["properties"][kind]["items"] = {"$ref": f"#/$defs/{kind.title()}"}
    schema["required"].remove("subsystem")
    schema["allOf"].append(_any_of("subsystem", "use", "assembly"))

    def listed(node: Schema) -> Schema:
        return {"type": "array", "items": node}

    text, use = {"type": "string"}, defs["Use"]["properties"]
    texts = {"type": "object", "additionalProperties": text}
    value = {"anyOf": [text, {"type": "number"}, texts]}
    times = {"type": "integer", "minimum": 1, "maximum": MOST_USES}
    use["each"]["anyOf"] = [times, listed({"type": ["string", "integer"]})]
    use["connect"]["additionalProperties"] = {"anyOf": [text, listed(text)]}
    use["values"]["additionalProperties"] = {"anyOf": [*value["anyOf"], listed(value)]}
    defs["Use"] |= _any_of("assembly", "file")


@cache
def catalog_schema() -> Schema:
    schema = Catalog.model_json_schema(schema_generator=_ForToml)
    schema["allOf"] = [_format_1()]
    for name, joint in _joint_rules().items():
        schema["$defs"][name]["allOf"] = joint
    _bound_lists(schema)
    _add_assemblies(schema)
    return {"$schema": _ForToml.schema_dialect, **schema, "title": "fieldkit catalog"}


def schema_text() -> str:
    return json.dumps(catalog_schema(), indent=2) + "\n"
