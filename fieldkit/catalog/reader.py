"""From a TOML file to a validated model, or to one error that lists every mistake."""

import tomllib
from collections.abc import Iterable
from pathlib import Path
from typing import Any, TypeVar

from pydantic import BaseModel, ValidationError

from fieldkit.catalog.mistakes import Mistake, refusal, schema_mistakes
from fieldkit.catalog.model import FORMAT, Catalog
from fieldkit.catalog.pictures import PictureFolder
from fieldkit.catalog.rules import rule_mistakes
from fieldkit.encoding import decode
from fieldkit.errors import FieldkitError, too_new
from fieldkit.files import MEGABYTE, nests_beyond, read_limited
from fieldkit.i18n import _

MAX_BYTES = 16 * MEGABYTE
MAX_ENTRIES = 20_000
MAX_NESTING = 32

Model = TypeVar("Model", bound=BaseModel)

# A wheel holds the catalogs inside the package; a checkout keeps them at its top level.
_IN_WHEEL = Path(__file__).parent / "bundled"
BUNDLED_FOLDER = _IN_WHEEL if _IN_WHEEL.is_dir() else Path(__file__).parents[2] / "catalogs"


def read_toml_text(path: Path) -> str:
    text = decode(read_limited(path, MAX_BYTES), str(path))
    return text.replace("\r\n", "\n").replace("\r", "\n")


def parse_toml(text: str, source: str) -> dict[str, Any]:
    too_deep = FieldkitError(
        _("{source} nests deeper than the limit of {most} levels.", source=source, most=MAX_NESTING)
    )
    # tomllib takes quadratic time and memory over one long dotted key.
    keys = (line.partition("=")[0] for line in text.split("\n") if line.count(".") > 1000)
    if any(key.count(".") > 1000 for key in keys):
        raise too_deep
    try:
        document = tomllib.loads(text)
    except RecursionError:
        raise too_deep from None
    except ValueError as error:
        raise FieldkitError(
            _(
                "{source} is not valid TOML: {reason}. Text needs straight quotes, and numbers a "
                "decimal point.",
                source=source,
                reason=error,
            )
        ) from error
    if nests_beyond(document, MAX_NESTING):
        raise too_deep
    return document


def validated(
    model: type[Model],
    document: dict[str, Any],
    text: str,
    source: str,
    others: Iterable[Mistake] = (),
) -> Model:
    """The model of a document. Its mistakes, and any `others`, are raised together."""
    mistakes = list(others)
    try:
        result = model.model_validate(document)
    except ValidationError as error:
        mistakes = [*schema_mistakes(model, error), *mistakes]
        raise refusal(mistakes, document, text, source) from None
    if mistakes:
        raise refusal(mistakes, document, text, source)
    return result


def parse_catalog(text: str, source: str = "catalog", *, draft: bool = False) -> Catalog:
    """The catalog in a TOML text. `source` names it in errors.

    The measures of a `draft` may lack limits, so it serves only for proposing them.
    """
    document = parse_toml(text, source)
    if isinstance(version := document.get("format"), int) and version > FORMAT:
        raise too_new(source, version, FORMAT)
    for key, value in document.items():
        if isinstance(value, list) and len(value) > MAX_ENTRIES:
            raise FieldkitError(
                _(
                    "{source} has more than the limit of {most} {key} entries. "
                    "Split the equipment into several catalogs.",
                    source=source,
                    most=MAX_ENTRIES,
                    key=key,
                )
            )
    catalog = validated(Catalog, document, text, source, rule_mistakes(document, draft=draft))
    catalog._source = text
    return catalog


def read_catalog(path: Path, *, draft: bool = False) -> Catalog:
    catalog = parse_catalog(read_toml_text(path), str(path), draft=draft)
    return catalog.with_pictures(PictureFolder(path.resolve().parent))
