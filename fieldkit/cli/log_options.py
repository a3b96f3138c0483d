"""The flags that say how a repair log is read, and the import that settles those it lacks."""

import contextlib
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Any, TypeVar

import click

from fieldkit.cli.lines import can_ask
from fieldkit.cli.log_profile import added_to, profile_flags, save_flags
from fieldkit.cli.options import (
    DATE,
    HOURS,
    Command,
    Within,
    table_options,
)
from fieldkit.errors import FieldkitError
from fieldkit.i18n import _
from fieldkit.workbench.bench import Workbench
from fieldkit.workbench.log_profiles import profile_path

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


def _saved_flags(bench: Workbench, profile: str) -> dict[str, Any]:
    return profile_flags(bench, profile, click.command()(log_options(lambda: None)))


def settled_options(
    bench: Workbench, catalog: "Catalog", file: Path, flags: dict[str, Any]
) -> "ImportOptions":
    """How to read a log, from the flags that `log_options` added."""
    from fieldkit.importers.repair_log import ImportOptions

    given = {key: value for key, value in flags.items() if key not in ("profile", "save_profile")}
    if flags["profile"] is not None:
        given = added_to(_saved_flags(bench, flags["profile"]), given)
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
    bench: Workbench,
    catalog: "Catalog",
    file: Path,
    options: "ImportOptions",
    profile: str | None,
    refusal: FieldkitError,
) -> FieldkitError:
    """The refusal, with the flags that would lift it, if any would."""
    from fieldkit.cli.log_advice import Advice
    from fieldkit.present.log_flags import beyond, command_words, flag_values
    from fieldkit.present.log_questions import advice
    from fieldkit.workbench.log_survey import Survey

    survey = Survey(file, catalog, options, answers := Advice())
    with contextlib.suppress(FieldkitError):  # what was found until then is still worth saying
        survey.run(refusal)
    values = {k: v for k, v in flag_values(survey.options).items() if k not in answers.stand_ins}
    if not (changed := values != flag_values(options)) and not answers.open:
        return refusal
    if profile is not None:
        saved = flag_values(replace(type(options)(), **_saved_flags(bench, profile)))
        values = {"profile": profile, **beyond(values, saved)}
    flags = (
        command_words(values | ({"dry-run": True} if options.dry_run else {})) if changed else ""
    )
    return FieldkitError(f"{refusal}\n\n{advice(flags, answers.open)}")


def with_settled_options(
    bench: Workbench,
    catalog: "Catalog",
    file: Path,
    flags: dict[str, Any],
    run: Callable[["ImportOptions"], Result],
) -> tuple["ImportOptions", Result]:
    """Run an import. If it is refused for want of flags, ask a person, or else name the flags."""
    options, name = settled_options(bench, catalog, file, flags), flags["save_profile"]
    if name is not None:
        profile_path(bench, name)  # a bad name is refused before anything is stored
    try:
        result = run(options)
    except FieldkitError as refusal:
        if options.undo:
            raise
        if not can_ask():
            raise _advised(bench, catalog, file, options, flags["profile"], refusal) from None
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
        save_flags(bench, name or dialogue.profile_name(bench, flags["profile"]), survey.options)
        return survey.options, run(survey.options)
    save_flags(bench, name, options)
    return options, result
