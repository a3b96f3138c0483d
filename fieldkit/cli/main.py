"""The `fieldkit` command: finds a subcommand, and turns errors into plain messages."""

import contextlib
import os
import sys
from importlib import import_module
from typing import Any

import click

from fieldkit.cli.output import warn
from fieldkit.errors import FieldkitError
from fieldkit.i18n import _, set_language
from fieldkit.workbench.bench import Workbench


def _back_up(bench: Workbench) -> None:
    """After a command that logged something. A backup that fails does not undo its success."""
    if not bench.has_grown:
        return
    from fieldkit.workbench.backups import back_up_if_due

    try:
        back_up_if_due(bench)
    except FieldkitError as error:
        warn(_("The work is saved, but not backed up. {reason}", reason=error))


# Our arrays are small, and on a busy laptop BLAS threads made the planner three times slower.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

# The command NAME is the function NAME_command in its module, which loads when it is needed.
_MODULES = {
    "work": ("demo", "diagnose", "history", "inspect", "inspections", "correct"),
    "fleet": ("units", "due", "wear", "rates", "export"),
    "spares": ("spares", "modules"),
    "imports": ("import", "imports"),
    "cases": ("cases",),
    "limits": ("limits",),
    "meters": ("meters", "read"),
    "sync": ("sync", "trust", "hub"),
    "doctor": ("doctor",),
    "catalog": ("catalog",),
    "design": ("check", "plan", "report"),
    "predict": ("predict",),
    "maintenance": ("simulate", "optimise", "interval"),
}
TECHNICIAN = (
    *("demo", "diagnose", "history", "inspect", "inspections", "due", "wear", "units", "correct"),
    *("spares", "modules", "meters", "read", "sync", "doctor"),
)


class Commands(click.Group):
    def list_commands(self, ctx: click.Context) -> list[str]:
        return sorted(name for names in _MODULES.values() for name in names)

    def get_command(self, ctx: click.Context, cmd_name: str) -> click.Command | None:
        for module, names in _MODULES.items():
            if cmd_name in names:
                loaded = import_module(f"fieldkit.cli.commands.{module}")
                command: click.Command = getattr(loaded, f"{cmd_name}_command")
                return command
        return None

    def format_commands(self, ctx: click.Context, formatter: click.HelpFormatter) -> None:
        designer = [name for name in self.list_commands(ctx) if name not in TECHNICIAN]
        sections = {"For the technician": TECHNICIAN, "For the designer": designer}
        for title, names in sections.items():
            found = ((name, self.get_command(ctx, name)) for name in names)
            with formatter.section(title):
                formatter.write_dl([(n, c.get_short_help_str(200)) for n, c in found if c])

    def invoke(self, ctx: click.Context) -> Any:
        try:
            try:
                super().invoke(ctx)
            except BaseException:
                if ctx.obj:  # it may have logged some work
                    ctx.obj.update_views(after_failure=True)
                raise
            if ctx.invoked_subcommand != "demo":
                ctx.obj.update_views()
            return _back_up(ctx.obj)
        except FieldkitError as error:
            message = str(error)
        except (click.ClickException, click.exceptions.Exit, click.Abort, BrokenPipeError):
            raise
        except Exception as error:
            if os.environ.get("FIELDKIT_DEBUG"):
                raise
            from fieldkit.workbench.error_log import report_error

            message = report_error(Workbench(), error)
        warn(message)
        raise click.exceptions.Exit(1)


@click.group(cls=Commands, invoke_without_command=True)
@click.version_option(package_name="fieldkit")
@click.pass_context
def main(ctx: click.Context) -> None:
    """Guided repair in the field, and reliability from its history.

    With no command, it opens the technician's screens. FIELDKIT_HOME names the data folder.
    """
    ctx.obj = Workbench()
    ctx.call_on_close(ctx.obj.close)
    set_language(ctx.obj.settings.spoken)
    if ctx.invoked_subcommand != "demo":
        with contextlib.suppress(FieldkitError):  # a command that needs the folder says so itself
            ctx.obj.folder()
        ctx.obj.keep_private()  # earlier versions left their files open to all
        ctx.call_on_close(ctx.obj.keep_private)
    if ctx.invoked_subcommand is None:
        if not (sys.stdin and sys.stdin.isatty() and sys.stdout.isatty()):
            raise click.UsageError(_("The screens need a terminal. Name a command instead."))
        from fieldkit.tui.app import launch

        launch(ctx.obj)
