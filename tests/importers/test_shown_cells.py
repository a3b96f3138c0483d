"""Each importer takes a cell as its sheet shows it."""

import pytest

from fieldkit import load_cases, load_catalog
from fieldkit.errors import FieldkitError
from fieldkit.importers.log_format import Condition, ImportOptions
from fieldkit.importers.repair_log import read_log
from tests.tables.writers import Look, xlsx

CATALOG = """
format = 2
id = "rig"
name = "Rig"
[[subsystem]]
id = "a"
failure_rate = 1
repair_minutes = 5
[[check]]
id = "duty"
detects = ["a"]
minutes = 1
measure = { quantity = "number", unit = "%", min = 40, max = 60 }
"""


@pytest.fixture
def cases(tmp_path):
    def load(content):
        (tmp_path / "rig.toml").write_text(CATALOG)
        (tmp_path / "cases.xlsx").write_bytes(content)
        return load_cases(load_catalog(tmp_path / "rig.toml"), tmp_path / "cases.xlsx")

    return load


def test_a_reading_that_is_shown_as_a_percentage(cases):
    shown, typed = cases(xlsx([["subsystem", "duty"], ["a", Look(0.5, "0%", "")], ["a", 50]]))
    assert shown.readings == typed.readings


def test_a_sheet_of_cases_whose_header_has_drifted(cases):
    def add(book):
        sheet = book.create_sheet("later")
        sheet.append(["Broken", "duty"])
        sheet.append(["a", 70])

    with pytest.raises(FieldkitError, match=r'"later", row 1.*"subsystem".*Broken'):
        cases(xlsx([["subsystem", "duty"], ["a", 50]], change=add))


def test_an_error_does_not_bring_back_a_row_that_a_condition_leaves_out(tmp_path):
    (path := tmp_path / "log.csv").write_text(
        "unit,hours,subsystem,site\nA,1,a,north\nB,#N/A,a,south\nC,3,a,#N/A\n"
    )
    table = read_log(path, ImportOptions(where=[Condition("site", "north")]), lambda done: None)
    assert (table.texts("unit"), [*table.problems]) == (["A", "C"], [1])
