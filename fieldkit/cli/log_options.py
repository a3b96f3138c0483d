"""The flags that say how a repair log is read."""

import contextlib
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Any, TypeVar

import click

from fieldkit.cli.lines import can_ask
from fieldkit.cli.options import (
    DATE,
    HOURS,
    Command,
    Within,
    table_options,
)
from fieldkit.cli.output import warn
from fieldkit.errors import FieldkitError, suggestion
from fieldkit.i18n import _
from fieldkit.text import shortened
from fieldkit.workbench.bench import Workbench

if TYPE_CHECKING:
    from fieldkit.catalog import Catalog
    from fieldkit.importers.repair_log import ImportOptions

Result = TypeVar("Result")


def _pairs(ctx: Any, param: click.Parameter, texts: tuple[str, ...]) -> list[Any]:
    from fieldkit.importers.log_format import Condition
    from fieldkit.importers.log_headers import HEADERS

    pairs: list[Any] = []
    for text in texts:
        left, sign, right = text.rpartition("=") if param.name == "names" else text.partition("=")
        left, right = left.strip(), right.strip()
        if not sign:
            raise click.BadParameter(_("Write it as {form}.", form=param.metavar))
        if param.name == "columns" and (left.lower() not in HEADERS or not right):
            raise click.BadParameter(
                _("Before the = goes one of {names}; after it, a header.", names=", ".join(HEADERS))
            )
        if param.name in ("where", "preventive"):
            pairs.append(Condition(left.rstrip("! "), right, left.endswith("!")))
        else:
            pairs.append((left.lower() if param.name == "columns" else left, right))
    return pairs


def _repeated(flag: str, name: str, form: str, help: str) -> Callable[[Command], Command]:
    return click.option(flag, name, multiple=True, metavar=form, callback=_pairs, help=help)


_OPTIONS = (
    click.option(
        "--profile", metavar="NAME", help="Use saved flags. Those given here add to them."
    ),
    click.option("--save-profile", metavar="NAME", help="Save the flags, for the next such log."),
    _repeated(
        "--column",
        "columns",
        "KEY=HEADER",
        "The log's header for unit, hours, subsystem, date, days or meter-unit.",
    ),
    _repeated(
        "--map",
        "names",
        "TEXT=SUBSYSTEM",
        "What a text means; * is any text. No subsystem: a reading.",
    ),
    _repeated("--where", "where", "HEADER=TEXT", "Take only such rows; != takes the others."),
    _repeated("--preventive", "preventive", "HEADER=TEXT", "Such rows are renewals, not failures."),
    click.option("--unit", metavar="SERIAL", help="The unit, for a log that names none."),
    click.option("--unit-from-sheet", is_flag=True, help="Each sheet is named after its unit."),
    click.option("--subsystem", metavar="ID", help="What failed, in rows that name nothing."),
    click.option(
        "--hours-per-day",
        type=HOURS,
        help="For a log with dates alone, if the catalog does not say.",
    ),
    click.option("--start", type=DATE, help="The day on which the hours were 0, or the log began."),
    click.option("--end", type=DATE, help="The last day that a log with dates alone covers."),
    click.option(
        "--since-hours", type=HOURS, help="New units are observed from these hours, not 0."
    ),
    click.option(
        "--date-order",
        type=click.Choice(["dmy", "mdy", "ymd"], case_sensitive=False),
        help="Where no row settles it.",
    ),
    table_options,
    click.option(
        "--hours-factor", type=Within(), help="The hours in each 1 that the meter's column shows."
    ),
    click.option("--exact-serials", is_flag=True, help="Take every serial just as it is written."),
    click.option(
        "--first-match", is_flag=True, help="Only the first --map that fits a row counts."
    ),
    click.option("--any-order", is_flag=True, help="Accept hours that go backwards in time."),
    click.option("--skip-bad", is_flag=True, help="Store the usable rows, and list the others."),
)


def log_options(command: Command) -> Command:
    for option in reversed(_OPTIONS):
        command = option(command)
    return command


def _profile_flags(bench: Workbench, name: str) -> dict[str, Any]:
    """A profile's values, checked and converted as the same flags on the command line are."""
    from fieldkit.workbench.log_profiles import profile_path, read_profile

    command = click.command()(log_options(lambda: None))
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


def _added_to(saved: dict[str, Any], flags: dict[str, Any]) -> dict[str, Any]:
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


def settled_options(
    bench: Workbench, catalog: "Catalog", file: Path, flags: dict[str, Any]
) -> "ImportOptions":
    """How to read a log, from the flags that `log_options` added."""
    from fieldkit.importers.repair_log import ImportOptions

    given = {key: value for key, value in flags.items() if key not in ("profile", "save_profile")}
    if flags["profile"] is not None:
        given = _added_to(_profile_flags(bench, flags["profile"]), given)
    options = ImportOptions(**given)
    columns = dict(options.columns)
    if options.hours_per_day is None and (options.start or options.end or "days" in columns):
        if catalog.hours_per_day is None or "hours" in columns:
            raise click.UsageError(
                _("--start, --end and a column of days go with --hours-per-day.")
            )
        options = replace(options, hours_per_day=float(catalog.hours_per_day))
    if options.hours_per_day is not None and (
        not 0 < options.hours_per_day <= 24 or "hours" in columns
    ):
        raise click.UsageError(
            _("--hours-per-day is above 0 and at most 24, and is for a log without hours.")
        )
    return options


def _advised(
    catalog: "Catalog", file: Path, options: "ImportOptions", refusal: FieldkitError
) -> FieldkitError:
    """The refusal, with the flags that would lift it, if any would."""
    from fieldkit.cli.log_advice import Advice
    from fieldkit.present.log_flags import command_words, flag_values
    from fieldkit.present.log_questions import advice
    from fieldkit.workbench.log_survey import Survey

    survey = Survey(file, catalog, options, answers := Advice())
    with contextlib.suppress(FieldkitError):  # what was found until then is still worth saying
        survey.run(refusal)
    values = {k: v for k, v in flag_values(survey.options).items() if k not in answers.stand_ins}
    flags = command_words(values) if values != flag_values(options) else ""
    if not (flags or answers.open):
        return refusal
    return FieldkitError(f"{refusal}\n\n{advice(flags, answers.open)}")


def _save(bench: Workbench, name: str | None, options: "ImportOptions") -> None:
    from fieldkit.present.log_flags import flag_values, quoted
    from fieldkit.workbench.log_profiles import save_profile

    if name is not None:
        path = save_profile(bench, name, flag_values(replace(options, end=None)))
        warn(_("Wrote {path}.", path=path))
        warn(_("For the next such log, give: --profile {name}", name=quoted(path.stem)))


def with_settled_options(
    bench: Workbench,
    catalog: "Catalog",
    file: Path,
    flags: dict[str, Any],
    run: Callable[["ImportOptions"], Result],
) -> tuple["ImportOptions", Result]:
    """Run an import. If it is refused for want of flags, ask a person, or else name the flags."""
    from fieldkit.workbench.log_profiles import profile_path

    options, name = settled_options(bench, catalog, file, flags), flags["save_profile"]
    if name is not None:
        profile_path(bench, name)  # a bad name is refused before anything is stored
    try:
        result = run(options)
    except FieldkitError as refusal:
        if options.undo:
            raise
        if not can_ask():
            raise _advised(catalog, file, options, refusal) from None
        from fieldkit.cli.log_questions import Dialogue
        from fieldkit.workbench.log_survey import Survey

        survey = Survey(file, catalog, options, dialogue := Dialogue(catalog))
        try:
            survey.run(refusal)
        except FieldkitError:
            if dialogue.begun:
                raise
        if not dialogue.begun:
            raise
        # The answers are saved first, so that none is lost if the rows are refused after all.
        _save(bench, name or dialogue.profile_name(bench, flags["profile"]), survey.options)
        return survey.options, run(survey.options)
    _save(bench, name, options)
    return options, result
