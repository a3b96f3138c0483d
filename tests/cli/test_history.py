"""A long list of jobs."""

import json

import pytest
from click import testing

from fieldkit.cli import output
from tests.logged import job_start, repaired


@pytest.fixture
def serials(bench):
    """Oldest first."""
    jobs = [job_start(f"Р-{n}", n, repaired("s1")) for n in range(12)]
    bench.logbook.add(*jobs)
    return [job.unit for job in sorted(jobs, key=lambda job: (job.at, job.id))]


def listed(result):
    return [word for word in result.stdout.split() if word.startswith("Р-")]


def test_the_newest_job_comes_first_but_json_keeps_the_order_of_the_release(run, serials):
    assert listed(run("history")) == serials[::-1]
    assert [job["unit"] for job in json.loads(run("history", "--json").stdout)] == serials


def test_a_terminal_gets_the_newest_few_unless_more_are_asked_for(run, serials, monkeypatch):
    monkeypatch.setattr(testing._NamedTextIOWrapper, "isatty", lambda _stream: True)
    assert listed(result := run("history")) == serials[:-11:-1] and "--all" in result.stdout
    assert listed(run("history", "--all")) == serials[::-1]
    assert listed(run("history", "--last", 11)) == serials[:0:-1]
    assert len(json.loads(run("history", "--json").stdout)) == 12


def test_a_long_table_looks_like_a_short_one(monkeypatch, capsys):
    table = ["Name", "N"], [["[b]無線\x1b", "1"], ["Блок", "1234"]]
    output.print_table(*table)
    short = capsys.readouterr().out
    monkeypatch.setattr(output, "LONG_TABLE", 1)
    output.print_table(*table)
    assert capsys.readouterr().out == short
