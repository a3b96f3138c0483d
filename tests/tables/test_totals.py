"""Rows that only stand among the data are passed over, and rows that merely look so are kept."""

import pytest

from fieldkit.errors import FieldkitError
from fieldkit.importers.parts_list import PartsOptions, read_parts
from fieldkit.tables import read_table
from fieldkit.tables.layout import TotalLabels, is_total

LOG = "unit,hours,subsystem\nA,100,psu\n"
PARTS = "part,quantity,failure_rate\ncaps,2,2e-8\nchips,2,4e-7\n"


@pytest.fixture
def saved(tmp_path):
    def path(text):
        (tmp_path / "t.csv").write_text(text, "utf-8")
        return tmp_path / "t.csv"

    return path


@pytest.mark.parametrize(
    ("text", "units"),
    [
        (LOG + "A Total,100,\nB,50,\nB Підсумок,50,\nFleet total:,150,\nAverage,75,\n", "A|B"),
        (LOG + "Total A,100,\nB,50,\nSubtotal B,50,\n", "A|B"),
        (LOG + "B,1,\n" * 1200 + "B Total,1200,\n", "A" + "|B" * 1200),
        (LOG + "Total-1,5,\nTotal 2,5,\nrx-total,5,\n#12,5,\n", "A|TOTAL-1|TOTAL 2|RX-TOTAL|#12"),
        (LOG + "SUM,5,psu\n", "A|SUM"),
        ("loss,unit,hours,subsystem\nTotal,A,100,psu\nPartial,B,200,psu\n", "A|B"),
        ("no,unit,hours,subsystem\n1,A,100,psu\n2,,,\n3,,,\n", "A"),
        (LOG + "# checked, by me\nB,5,\n\nSigned by J. Smith\nNote:,hours as read\n", "A|B"),
    ],
    ids=range(8),
)
def test_the_rows_of_a_log(saved, text, units):
    table = read_table(saved(text), {key: [key] for key in ("unit", "hours", "subsystem")})
    assert "|".join(table.texts("unit")).upper() == units


@pytest.mark.parametrize(
    ("text", "more"),
    [
        (PARTS + "PSU total,4,8.4e-7\nres,5,1e-7\nTotal amplifier,5,5e-7\n", ["res"]),
        (PARTS + "Subtotal PSU,4,8.4e-7\nres,5,1e-7\nTotal radio,9,1.34e-6\n", ["res"]),
        (PARTS + "Total-1,1,1e-7\nTotal flow meter,4,1e-7\n", ["Total-1", "Total flow meter"]),
        (PARTS + "\nNotes:\nvehicle,1.35\nclimate,2\n", []),
        (PARTS + "Total,4,8.4e-7\nclimate,2\nNotes:\nvehicle,1.35\n", []),
        (PARTS + "Note: from the handbook, 2006, table 3\n", []),
        (PARTS.replace("\n", '\nname,"N, шт",λi (1/h)\n', 1), []),
    ],
    ids=range(7),
)
def test_the_rows_of_a_parts_list(saved, text, more):
    groups, _remarks = read_parts(saved(text), PartsOptions())
    assert [group.part for group in groups] == ["caps", "chips", *more]


def test_a_part_without_figures_is_no_total(saved):
    with pytest.raises(FieldkitError, match='line 4: "quantity" is empty'):
        read_parts(saved(PARTS + "Total flow meter,,\nres,5,1e-7\n"), PartsOptions())


@pytest.mark.parametrize(
    ("label", "ranges"),
    [
        ("Разом:", "PLAIN GROUPS PARTS"),
        ("average", "GROUPS PARTS"),
        ("rail total", "GROUPS PARTS"),
        ("Total failure of the display", "PARTS"),
        ("Σ", "PARTS"),
        ("Total-1", ""),
    ],
)
def test_a_label_is_a_total_only_in_tables_where_it_cannot_be_data(label, ranges):
    found = [labels.name for labels in TotalLabels if is_total(["", label, 5.0], labels)]
    assert found == ranges.split()
