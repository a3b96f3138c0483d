"""The manual against the product."""

import doctest
import os
import re
from typing import get_args

import click
import pytest
from pydantic import BaseModel

from fieldkit.catalog import Catalog, parse_catalog
from fieldkit.cli.main import main
from fieldkit.logbook.kinds import TYPES
from fieldkit.quantities import QUANTITIES
from tests.support import ROOT

DOCS = ROOT / "docs"
PAGES = [ROOT / "README.md", *sorted(DOCS.glob("*.md"))]
REFERENCE_HEAD = """\
# Commands

`fieldkit COMMAND --help` explains every flag. A `CATALOG` is a path or an id. The exit status is 0
when done, 1 when refused or failed, with a message on standard error, and 2 for wrong usage. With
`--json`, standard output holds JSON alone. `fieldkit` by itself opens the screens.

| Command | Does |
|---|---|
"""


def commands(group=main, path=()):
    context = click.Context(group)
    for name in group.list_commands(context):
        command = group.get_command(context, name)
        if isinstance(command, click.Group):
            yield from commands(command, (*path, name))
        else:
            yield (*path, name), command


def test_the_list_of_commands_is_current():
    rows = []
    for path, command in commands():
        arguments = command.collect_usage_pieces(click.Context(command))[1:]
        words = [*path[: -1 if command.hidden else None], *arguments]
        rows.append(f"| `{' '.join(words)}` | {command.get_short_help_str(200)} |\n")
    if os.environ.get("FIELDKIT_UPDATE"):
        (DOCS / "commands.md").write_text(REFERENCE_HEAD + "".join(rows))
    assert (DOCS / "commands.md").read_text() == REFERENCE_HEAD + "".join(rows)


def test_every_command_and_flag_has_help():
    for path, command in commands():
        options = [param for param in command.params if isinstance(param, click.Option)]
        assert command.help and all(option.help for option in options), path


def test_every_flag_in_a_documented_command_line_exists():
    known = {}
    for path, command in commands():
        flags = (flag for param in command.params for flag in (*param.opts, *param.secondary_opts))
        group = main.get_command(click.Context(main), path[0])
        known.setdefault(path[0], {"--help", *(flag for p in group.params for flag in p.opts)})
        known[path[0]].update(flags)
    for page in PAGES:
        text = page.read_text().replace("\\\n", " ")
        for name, rest in re.findall(r"(?:^|`|\$ |    )fieldkit ([a-z]+)([^`\n#]*)", text, re.M):
            if flags := set(re.findall(r"--[a-z-]+", rest)):
                assert flags <= known[name], (page.name, name, rest)


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    assert page.name == "README.md" or f"docs/{page.name}" in PAGES[0].read_text()
    for target, anchor in re.findall(r"\]\((?!http)([^)#]*)(?:#([^)]+))?\)", page.read_text()):
        path = page.parent / target if target else page
        assert path.exists(), target
        if anchor:
            headings = re.findall(r"^#+ (.*)", path.read_text().lower(), re.M)
            assert anchor in [re.sub(r"[^\w -]", "", h).replace(" ", "-") for h in headings]


def test_the_python_examples_run():
    result = doctest.testfile(str(DOCS / "python.md"), module_relative=False)
    assert result.attempted and not result.failed


def keys_of(annotation):
    if isinstance(annotation, type) and issubclass(annotation, BaseModel):
        for name, field in annotation.model_fields.items():
            yield field.alias or name
            yield from keys_of(field.annotation)
    for inner in get_args(annotation):
        yield from keys_of(inner)


def test_the_catalog_reference_has_every_key_and_a_valid_example():
    text = (DOCS / "catalogs.md").read_text()
    for key in {*keys_of(Catalog), *QUANTITIES}:
        assert re.search(rf"`(\[\[)?{key}\b", text), key
    assert parse_catalog(re.search(r"```toml\n(.*?)```", text, re.S)[1]).id == "lamp"


def test_the_format_page_has_every_kind_of_record_and_no_other():
    section = (DOCS / "bundle-format.md").read_text().split("## Kinds of record")[1].split("##")[0]
    first_cells = " ".join(re.findall(r"^\| ([^|]*)", section, re.M))
    assert set(re.findall("`(.*?)`", first_cells)) == set(TYPES)


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_the_source_files_that_a_page_names_exist(page):
    named = set(re.findall(r"`((?:fieldkit|tests|deploy)/[\w/.-]*)`", page.read_text()))
    made_in_an_exercise = {"fieldkit/tui/retired.py"}
    assert [name for name in named - made_in_an_exercise if not (ROOT / name).exists()] == []


def test_help_is_grouped_and_the_shell_completes(run):
    technician, designer = run("--help").stdout.split("For the designer")
    assert "For the technician" in technician and "diagnose" in technician and "predict" in designer
    for words, completed in {"m dia": "diagnose", "m plan field-": "field-radio"}.items():
        env = {"COMP_WORDS": words, "COMP_CWORD": str(words.count(" "))}
        assert run(env=env | {"_MAIN_COMPLETE": "bash_complete"}).stdout == f"plain,{completed}\n"
