"""A profile as the flags of an import, and those flags as a profile."""

from dataclasses import replace
from typing import TYPE_CHECKING, Any

import click

from fieldkit.cli.output import warn
from fieldkit.errors import FieldkitError, suggestion
from fieldkit.i18n import _
from fieldkit.text import shortened
from fieldkit.workbench.bench import Workbench
from fieldkit.workbench.log_profiles import profile_path, read_profile, save_profile

if TYPE_CHECKING:
    from fieldkit.importers.repair_log import ImportOptions


def profile_flags(bench: Workbench, name: str, command: click.Command) -> dict[str, Any]:
    """A profile's values, checked and converted as the flags of a command are."""
    params = {
        param.opts[0][2:]: param for param in command.params if "profile" not in param.opts[0]
    }
    flags: dict[str, Any] = {}
    for key, value in read_profile(bench, name).items():
        try:
            if not (param := params.get(key.lower().replace("_", "-"))):
                raise FieldkitError(_("is not a known key. {hint}", hint=suggestion(key, params)))
            if param.name in flags:
                raise FieldkitError(_("is given twice; remove one."))
            parsed = command.make_context("profile", _as_words(param, value)).params
            flags[str(param.name)] = parsed[str(param.name)]
        except (FieldkitError, click.ClickException) as error:
            reason = error.message if isinstance(error, click.ClickException) else error
            raise FieldkitError(f"{profile_path(bench, name)}: {key}: {reason}") from None
    return flags


def _as_words(param: click.Parameter, value: object) -> list[str]:
    if getattr(param, "is_flag", False):
        if not isinstance(value, bool):
            raise FieldkitError(_("Choose from: {names}.", names="true, false"))
        return param.opts[:1] if value else []
    values = value if isinstance(value, list) and param.multiple else [value]
    if any(isinstance(each, bool | list | dict) for each in values):
        raise FieldkitError(_("must be text in quotes, not {value}.", value=shortened(str(value))))
    return [word for each in values for word in (param.opts[0], str(each))]


def added_to(saved: dict[str, Any], flags: dict[str, Any]) -> dict[str, Any]:
    """A profile with the flags that were given. Where the two disagree, a flag wins."""
    given = {
        k: v for k, v in flags.items() if v is not None and v is not False and v not in ((), [])
    }
    keys = {key for key, _header in given.get("columns", ())}
    overruled = (
        {"unit", "unit_from_sheet"} if {"unit", "unit_from_sheet"} & {*keys, *given} else set()
    )
    overruled |= {"hours_per_day", "start", "end"} if "hours" in keys else set()
    keys |= {"hours"} if "hours_per_day" in given else set()
    merged = flags | {key: value for key, value in saved.items() if key not in overruled} | given
    kept = [pair for pair in saved.get("columns", ()) if pair[0] not in keys]
    merged["columns"] = [*given.get("columns", ()), *kept]
    patterns = {pattern.casefold() for pattern, _names in given.get("names", ())}
    rules = [rule for rule in saved.get("names", ()) if rule[0].casefold() not in patterns]
    # A rule that takes every text comes last, wherever it was given.
    merged["names"] = sorted([*given.get("names", ()), *rules], key=lambda rule: rule[0] == "*")
    for key in ("where", "preventive"):
        merged[key] = [*dict.fromkeys([*saved.get(key, ()), *given.get(key, ())])]
    return merged


def save_flags(bench: Workbench, name: str | None, options: "ImportOptions") -> None:
    """Keep the flags as a profile, if it has a name. The last day belongs to one log alone."""
    from fieldkit.present.log_flags import flag_values, quoted

    if name is not None:
        path = save_profile(bench, name, flag_values(replace(options, end=None)))
        warn(_("Wrote {path}.", path=path))
        warn(_("For the next such log, give: --profile {name}", name=quoted(path.stem)))
