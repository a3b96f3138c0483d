"""The `fieldkit` command: finds a subcommand, and turns errors into plain messages."""

import os
import pkgutil
import sys
from importlib import import_module
from typing import Any

import click

from fieldkit.cli import commands
from fieldkit.errors import FieldkitError
from fieldkit.i18n import _, set_language
from fieldkit.text import harmless
from fieldkit.workbench.bench import Workbench


class Commands(click.Group):
    def list_commands(self, ctx: click.Context) -> list[str]:
        return [module.name.rstrip("_") for module in pkgutil.iter_modules(commands.__path__)]

    def get_command(self, ctx: click.Context, cmd_name: str) -> click.Command | None:
        for module in pkgutil.iter_modules(commands.__path__):
            if module.name.rstrip("_") == cmd_name:  # `import` lives in import_.py
                command: click.Command = import_module(f"{commands.__name__}.{module.name}").command
                return command
        return None

    def invoke(self, ctx: click.Context) -> Any:
        try:
            return super().invoke(ctx)
        except FieldkitError as error:
            message = str(error)
        except (click.ClickException, click.exceptions.Exit, click.Abort, BrokenPipeError):
            raise
        except Exception as error:
            if os.environ.get("FIELDKIT_DEBUG"):
                raise
            from fieldkit.workbench.error_log import report_error

            message = report_error(Workbench(), error)
        click.echo(harmless(message), err=True)
        raise click.exceptions.Exit(1)


@click.group(cls=Commands, invoke_without_command=True)
@click.version_option(package_name="fieldkit")
@click.pass_context
def main(ctx: click.Context) -> None:
    """Guided repair in the field, and reliability from its history."""
    ctx.obj = Workbench()
    ctx.call_on_close(ctx.obj.close)
    set_language(ctx.obj.settings.spoken)
    if ctx.invoked_subcommand is None:
        if not (sys.stdin and sys.stdin.isatty() and sys.stdout.isatty()):
            raise click.UsageError(_("The screens need a terminal. Name a command instead."))
        from fieldkit.tui.launch import launch

        launch(ctx.obj)
