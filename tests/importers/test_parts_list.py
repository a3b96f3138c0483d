"""Parts lists as designers leave them. Each holds the published example, or says why not."""

import contextlib
import json
import math

import openpyxl
import pytest
from hypothesis import given
from hypothesis import strategies as st

from fieldkit.errors import FieldkitError
from fieldkit.importers.parts_list import PartsOptions, read_parts

NAMES = (
    "Конденсатори C1, C2",
    "Мікросхеми DA1, DA2",
    "Резистори R1-R5",
    "Плата",
    "Паяні з'єднання",
)
COUNTS, FITS = (2, 2, 5, 1, 20), (20, 400, 100, 100, 8)
MIXED = ("2.00E-08", "4,00E-07", "1,00E-07", "1.00E-07", "8.00E-09")


def rows(form="{name};{n};{mixed}"):
    values = zip(NAMES, COUNTS, FITS, MIXED, strict=True)
    return "".join(
        form.format(
            at=at, name=name, n=n, fit=fit, mixed=mixed, micro=fit / 1000, sum=n * fit / 1e9
        )
        + "\n"
        for at, (name, n, fit, mixed) in enumerate(values, 1)
    )


HEAD = "part;quantity;failure_rate\n"
AUTHORS = (
    "Розрахунок надійності пристрою;;;;\n;;;;\n"
    "№;Найменування;Кількість;Інтенсивність відмов;\n"
    "п/п;елементів;елементів N, шт.;одного елемента λ, 1/год;групи N·λ\n"
    "1;2;3;4;5\n" + rows("{at};{name};{n};{mixed};{sum}") + ";Разом;30;;1,60E-06\n;;;;\n"
    ";Коефіцієнт впливу вібрації;1,35;;\n;Гамма-відсотковий ресурс, год;;11308,045;\n"
    "Примітка: дані взято з довідника;;;;\n"
)
UNTIDY = {
    "authors": AUTHORS,
    "label last": "λ;N;Part\n1;2;3\n" + rows("{mixed};{n};{name}") + "1,6E-06;30;Разом\n",
    "numbered, with remarks": "Part;N;λ;Remark\n1;2;3;any\n" + rows("{name};{n};{mixed};any"),
    "parts by number": "Item;Qty;FIT\n1;2;3\n2;1;1594\n",
    "names like totals": HEAD + "Device 1;1;1e-6\nΣ-Δ converter;1;5e-7\nSystem unit;1;1e-7\n",
    "subtotals": HEAD + "a;1;1e-6\nSubtotal;1;1e-6\nb;6;1e-7\nSubtotal;6;6e-7\nTotal;7;\n",
    "fit": "Component;Qty;Failure rate (FIT)\n" + rows("{name};{n};{fit}"),
    "bare fit": "Component;Qty;FIT\n" + rows("{name};{n};{fit}"),
    "key with unit": "part;quantity;failure_rate_fit\n" + rows("{name};{n};{fit}"),
    "per million": "Part;Count;Failures per million hours\n" + rows("{name};{n};{micro}"),
    "power": "Елемент;К-сть;λ·10⁶, 1/год\n" + rows("{name};{n};{micro}"),
    "minus": "Назва;N;Інтенсивність відмов, 10^-6 1/год\n" + rows("{name};{n};{micro}"),
    "units row": "Part;Quantity;Failure rate\n;pcs;per 10^6 h\n" + rows("{name};{n};{micro}"),
    "symbols row": "Part;Quantity;Failure rate\nname;N;λ, FIT\n" + rows("{name};{n};{fit}"),
    "split header": "Element group;Number of;Base failure\n;elements;rate, 1/h\n" + rows(),
    "unit in title": "Rates are in FIT\n" + HEAD + rows("{name};{n};{fit}"),
    "unit column": "part;quantity;failure_rate;unit\n" + rows("{name};{n};{fit};FIT"),
    "pieces column": "part;quantity;unit;failure_rate\n" + rows("{name};{n};pcs;{mixed}"),
    "N numbers rows": "N;Елемент;Кількість елементів;λ\n" + rows("{at};{name};{n};{mixed}"),
    "group column": "Part;N;Total failure rate;λ\n" + rows("{name};{n};{sum};{mixed}"),
    "times ten": HEAD + rows("{name};{n};{fit}·10⁻⁹"),
    "unlabelled total": HEAD + rows() + ";30;1,6E-06\n",
    "sigma": HEAD + rows() + "Σ;30;6,28E-07\nMTBF, h;;625000\nt;1000;\n",
    "long total": HEAD + rows() + "Total (5 groups);30;1,6E-06\n",
    "shouted total": HEAD + rows() + "TOTAL:;30;\n",
    "device total": HEAD + rows() + "Total device rate;30;1,6E-06\n",
    "factors below": HEAD + rows() + "\nVehicle factor;1,35;\nFactors;1,35;2,00\n",
    "notes": HEAD + rows() + "Note;rates are from the handbook;\n\nChecked by;A. N. Other;\n",
    "empty numbered rows": "№;" + HEAD + rows("{at};{name};{n};{mixed}") + "6;;;\n7;;;\n",
    "commas": "Radio, rev 2\n" + HEAD.replace(";", ",") + rows('"{name}",{n},"{mixed}"')
    + "Factors used: vehicle 1.35, climate 2.00, pressure 1.05, all per the handbook\n",
}  # fmt: skip


def total(file, **layout):
    return math.fsum(group.rate for group in read_parts(file, PartsOptions(**layout))[0])


def saved(folder, text, encoding="utf-8"):
    (file := folder / "parts.csv").write_text(text, encoding)
    return file


@pytest.mark.parametrize("name", UNTIDY)
def test_an_untidy_list_reads_like_a_clean_one(tmp_path, name):
    assert total(saved(tmp_path, UNTIDY[name])) == pytest.approx(1.6e-6)


@pytest.mark.parametrize("form", ["utf-8-sig", "utf-16", "cp1251", "xlsx"])
def test_the_published_life_from_a_sheet_like_the_authors(run, tmp_path, form):
    if form == "xlsx":
        book = openpyxl.Workbook()
        for line in AUTHORS.splitlines():
            book.active.append([int(c) if c.isdigit() else c or None for c in line.split(";")])
        book.active.merge_cells("D3:E3")
        book.create_sheet("Нотатки").append(["нічого"])
        book.save(file := tmp_path / "parts.xlsx")
    else:
        file = saved(tmp_path, AUTHORS.replace("λ", "L" if form == "cp1251" else "λ"), form)
    result = run("predict", file, "--factor", 1.35, "--factor", 2, "--factor", 1.05, "--json")
    assert round(json.loads(result.stdout)["gamma_life_hours"], 3) == 11308.045
    assert "Примітка" in result.stderr


@pytest.mark.parametrize(
    "header",
    [
        "part;quantity;failure_rate;α1;Climate factor;Total factor\n",
        "Part;Quantity;Failure rate;Correction factors;;\n;;;vehicle;climate;product\n",
    ],
)
def test_factors_in_columns_apply_to_their_rows(tmp_path, header):
    file = saved(tmp_path, header + "a;1;1e-6;1,5;2;3\nb;2;1e-6;;4;4\n")
    assert total(file) == pytest.approx(11e-6)


BAD = ["relay;2;", "relay;;1e-7", "relay;two;1e-7", "relay;2;n/a", "relay;2;nan", "relay;-1;1e-7"]
BAD += ["relay;2;-1e-7", ";2;1e-7", "relay;2;1e999", "relay;;", "reed relay;;", "reed relay;x;y"]
BAD += [
    "reed relay;a few;1e-7",
    "Current source;2;",
    "Date chip;2;",
    "C5: ceramic;2;",
    "relay;2;1e-7;5",
]


@pytest.mark.parametrize("row", BAD)
@pytest.mark.parametrize("before", [0, 2, 5])
@pytest.mark.parametrize("after", ["", "Total;30;\nSigned by someone\n"])
def test_a_damaged_part_is_never_dropped(tmp_path, row, before, after):
    good = rows().splitlines(keepends=True)
    file = saved(tmp_path, "".join([HEAD, *good[:before], row + "\n", *good[before:], after]))
    with pytest.raises(FieldkitError, match=f"line {before + 2}:"):
        total(file)


@pytest.mark.parametrize(
    ("text", "complaint"),
    [
        ("part,quantity,failure_rate,note\nR,5,1,00E-07\n", "decimal comma"),
        ("part;quantity;failure rate per year\nR;5;0,1\n", "not in operating hours"),
        ("part;quantity;Failure rate (total)\nR;5;1e-7\n", "whole group"),
        ("part;quantity;rate, vendor;rate, handbook\nR;5;1e-7;2e-7\n", "vendor"),
        (HEAD + "a;1;1e-6\nSubtotal;1;\nb;1;1e-6\nc;2;\n", "line 5"),
        (HEAD, "lists no parts"),
    ],
)
def test_a_doubtful_list_is_refused(tmp_path, text, complaint):
    with pytest.raises(FieldkitError, match=complaint):
        total(saved(tmp_path, text))


def test_the_user_settles_a_doubt(run, tmp_path):
    file = saved(tmp_path, "part;quantity;rate A;rate B\nR;5;10;20\n")
    assert "very high" in run("predict", file, "--column", "rate=rate B").stderr
    assert total(file, columns={"rate": "rate B"}, rate_unit="fit") == pytest.approx(1e-7)


def test_each_sheet_is_a_subsystem_with_its_own_unit(tmp_path):
    book = openpyxl.Workbook()
    for name, header, rate in (("power", "FIT", 100), ("audio", "failure_rate", 2e-7)):
        sheet = book.create_sheet(name)
        sheet.append(["part", "qty", header])
        sheet.append(["chip", 1, rate])
    book.save(file := tmp_path / "parts.xlsx")
    rates = {group.subsystem: group.rate for group in read_parts(file, PartsOptions())[0]}
    assert rates == pytest.approx({"power": 1e-7, "audio": 2e-7})


CELLS = st.sampled_from(["", "1", "1,000", "2e-7", "Total", "λ", "factor", "FIT"]) | st.text(
    max_size=4
)


@given(st.lists(st.lists(CELLS, max_size=5).map(";".join), max_size=5).map("\n".join))
def test_any_list_gives_a_result_or_a_refusal(tmp_path, text):
    with contextlib.suppress(FieldkitError):
        assert 0 <= total(saved(tmp_path, HEAD + text)) < math.inf
