"""The templates, and the one place where text is made safe for HTML and XML."""

from datetime import date
from functools import cache
from typing import Any

from jinja2 import Environment, PackageLoader, StrictUndefined
from markupsafe import Markup

from fieldkit.i18n import _, language, localised, ngettext
from fieldkit.reports import printable


def _finalised(value: Any) -> Any:
    if isinstance(value, str) and not isinstance(value, Markup):
        return printable(value)
    return round(value, 1) if isinstance(value, float) else value  # only coordinates come bare


@cache
def _environment() -> Environment:
    environment = Environment(
        loader=PackageLoader("fieldkit.reports"),
        autoescape=True,
        undefined=StrictUndefined,
        finalize=_finalised,
        trim_blocks=True,
        lstrip_blocks=True,
        keep_trailing_newline=True,
    )
    environment.globals.update(_=_, ngettext=ngettext, localised=localised)
    return environment


def render(template: str, **values: Any) -> str:
    page = _environment().get_template(template)
    return page.render(language=language(), today=date.today(), **values)
