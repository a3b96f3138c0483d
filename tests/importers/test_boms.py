"""Bills of materials as design tools write them, and headers that could mislead."""

import math
from pathlib import Path

import openpyxl
import pytest
from hypothesis import given
from hypothesis import strategies as st

from fieldkit.errors import FieldkitError
from fieldkit.importers.designators import count_designators
from fieldkit.importers.parts_list import PartsOptions, read_parts

FILES = Path(__file__).with_name("parts")


@pytest.fixture
def read(tmp_path):
    def groups_and_remarks(text, saved_as="utf-8", **options):
        (file := tmp_path / "bom.csv").write_text(text, saved_as)
        groups, remarks = read_parts(file, PartsOptions(**options))
        return groups, "\n".join(remarks)

    return groups_and_remarks


def per_million(groups):
    return pytest.approx(math.fsum(group.rate for group in groups) * 1e6)


@pytest.mark.parametrize(
    ("name", "parts"),
    [
        ("09-dnp", 3),
        ("09-fit", 3),
        ("09-price", 13),
        ("10-no-quantity", 4),
        ("10-blank-description", 3),
    ],
)
def test_each_fitted_part_has_the_part_rate(name, parts):
    groups, _remarks = read_parts(FILES / f"{name}.csv", PartsOptions(part_rate=1))
    assert per_million(groups) == parts == sum(group.quantity for group in groups)


@pytest.mark.parametrize("name", ["08-factor", "08-control-uk"])
def test_a_factor_counts_in_either_language(name):
    assert per_million(read_parts(FILES / f"{name}.csv", PartsOptions())[0]) == 1.25


def test_a_russian_year_is_no_ukrainian_hour():
    with pytest.raises(FieldkitError, match="not in operating hours"):
        read_parts(FILES / "08-per-year.csv", PartsOptions())
    groups, _remarks = read_parts(FILES / "08-per-year.csv", PartsOptions(rate_unit="year"))
    assert round(1 / sum(group.rate for group in groups)) == 3_020_690


# Each has three chip resistors, two chip capacitors and one 32-bit microcontroller that are fitted.
TOOLS = {
    "KiCad 8": '"Reference","Value","Datasheet","Footprint","Qty","DNP"\n'
    '"C1,C2","100n","~","Capacitor_SMD:C_0603_1608Metric","2",""\n'
    '"R1-R3","10k","~","Resistor_SMD:R_0603_1608Metric","3",""\n'
    '"R4","0R","~","Resistor_SMD:R_0603_1608Metric","1","DNP"\n'
    '"U1","STM32F103C8Tx","https://example.org/a.pdf","Package_QFP:LQFP-48","1",""\n',
    "KiCad's command line": '"Refs","Value","Footprint","${QUANTITY}","${DNP}"\n'
    '"C1,C2","100n","C_0603","2",""\n"R1,R2,R3","10k","R_0603","3",""\n'
    '"R4","0R","R_0603","1","DNP"\n"U1","STM32F103","LQFP-48","1",""\n',
    "KiCad's board editor": '"Id";"Designator";"Footprint";"Quantity";"Designation";'
    '"Supplier and ref";\n1;"C1, C2";"C_0603";2;"100n";;;\n2;"R3,R1,R2";"R_0603";3;"10k";;;\n'
    '3;"U1";"LQFP-48";1;"STM32F103";;;\n',
    "KiCad, by value": '"Source:","a.sch"\n"Component Count:","6"\n\n"Individual Components:"\n\n'
    '"Item","Qty","Reference(s)","Value","LibPart","Footprint"\n'
    '"","","C1","100n","Device:C","C_0603"\n"","","R1","10k","Device:R","R_0603"\n\n\n'
    '"Collated Components:"\n\n"Item","Qty","Reference(s)","Value","LibPart","Footprint"\n'
    '"1","2","C1, C2","100n","Device:C","C_0603"\n"2","3","R1, R2, R3","10k","Device:R","R_0603"\n'
    '"3","1","U1","STM32F103","MCU:STM32F103","LQFP-48"\n',
    "KiCad, with footprints": '"Date:","today"\n"Component Count:","6"\n'
    '"Ref","Qnty","Value","Cmp name","Footprint","Description","Vendor"\n'
    '"C1, C2, ","2","100n","C","C_0603","Unpolarized capacitor",""\n'
    '"R1, R2, R3, ","3","10k","R","R_0603","Resistor",""\n'
    '"U1, ","1","STM32F103","STM32F103","LQFP-48","",""\n',
    "KiBoM": "Component,Description,Part,References,Value,Footprint,Quantity Per PCB,"
    "Build Quantity\n1,Capacitor,C,C1 C2,100n,C_0603,2,20\n2,Resistor,R,R1 R2 R3,10k,R_0603,3,30\n"
    "3,Resistor,R,R4,0R,R_0603,1 (DNF),0\n4,,STM32F103,U1,STM32F103,LQFP-48,1,10\n\n\n"
    "Component Groups:,4\nComponent Count:,7\nSchematic Version:,\n",
    "Altium": "Comment,Description,Designator,Footprint,LibRef,Quantity,Fitted\n"
    '100n,CAP CER 0.1UF X7R 0603,"C1, C2",CAPC1608,Cap,2,Fitted\n'
    '10k,RES SMD 10K 0603,"R1, R2, R3",RESC1608,Res1,3,Fitted\n'
    "0R,RES SMD 0603,R4,RESC1608,Res1,1,Not Fitted\nSTM32F103,,U1,LQFP48,STM32,1,Fitted\n",
    "Altium's template": "Bill of Materials,,,,\nSource Data From:,a.PrjPcb,,,\nVariant:,None,,,\n"
    'Line #,Name,Description,Designator,Quantity\n1,100n,Capacitor 0603,"C1, C2",2\n'
    '2,10k,Resistor 0603,"R1, R2, R3",3\n3,STM32F103,MCU,U1,1\n,,,,6\nApproved,,Notes,,\n',
    "Eagle, by value": '"Qty";"Value";"Device";"Package";"Parts";"Description";"MF";"VALUE";\n'
    '"2";"100n";"C-EUC0603";"C0603";"C1, C2";"CAPACITOR, European symbol";"";"";\n'
    '"3";"10k";"R-EU_R0603";"R0603";"R1, R2, R3";"RESISTOR, European symbol";"";"";\n'
    '"1";"DNP";"R-EU_R0603";"R0603";"R4";"RESISTOR, European symbol";"";"";\n'
    '"1";"";"STM32F103";"LQFP48";"U$1";"";"";"";\n',
    "Eagle, by part": '"Part";"Value";"Device";"Package";"Description";\n'
    + "".join(f'"C{n}";"100n";"C-EU";"C0603";"";\n' for n in (1, 2))
    + "".join(f'"R{n}";"10k";"R-EU";"R0603";"";\n' for n in (1, 2, 3))
    + '"MAIN";"";"STM32F103";"LQFP48";"";\n',
    "Eagle's text": "Partlist\n\nExported from a.sch at 1/2/2020 10:00\n\nAssembly variant: \n\n"
    "Part     Value    Device    Package Library Sheet\n\n"
    + "".join(f"C{n}       100n 16V C2,5      C0603   rcl     1\n" for n in (1, 2))
    + "IC1               STM32F103 LQFP48  st      1\n"
    + "".join(f"R{n}       10k      R-EU      R0603   rcl     1\n" for n in (1, 2, 3)),
    "Eagle's text, by value": "Partlist exported from a.sch\n\n"
    "Qty Value Device    Package Parts      Description\n"
    "2   100n  C-EU      C0603   C1, C2     CAPACITOR, European symbol\n"
    "3   10k   R-EU      R0603   R1, R2, R3 RESISTOR, European symbol\n"
    "1         STM32F103 LQFP48  IC1\n",
    "EasyEDA": "ID\tName\tDesignator\tFootprint\tQuantity\tManufacturer Part\tLCSC\tPrice\n"
    '"1"\t"100n"\t"C1,C2"\t"C0603"\t"2"\t""\t"C14663"\t"0.002"\n'
    '"2"\t"10k"\t"R1,R2,R3"\t"R0603"\t"3"\t""\t"C25804"\t"0.001"\n'
    '"3"\t"STM32F103"\t"U1"\t"LQFP-48"\t"1"\t"STM32F103C8T6"\t"C8734"\t"1.2"\n',
    "EasyEDA Pro": "No.,Quantity,Comment,Designator,Footprint,Value,MPN,Add into BOM\n"
    '1,2,100n,"C1,C2",C0603,100n,,yes\n2,3,10k,"R1,R2,R3",R0603,10k,,yes\n'
    "3,1,STM32F103,U1,LQFP-48,,STM32F103C8T6,yes\n4,1,0R,R4,R0603,0R,,no\n",
    "fitted in words": "Name,Value,Fit\nC1-C2,0603,Fit\nR1-R3,0603,Fit\n"
    "R4,0,No fit\nU1,STM32,Fit\n",
    "for assembly": 'Comment,Designator,Footprint,LCSC Part #\n100n,"C1,C2",0603,C14663\n'
    "10k,R1-R3,0603,C25804\n10k (DNP),R4,0603,\nSTM32F103,U1,LQFP-48,C8734\n",
    "GOST": "Поз. обозначение;Наименование;Кол.;Примечание\n;Конденсаторы;;\n"
    "С1, С2;Чип 0603 X7R 0,1 мкФ;2;\n;Микросхемы;;\nDD1;STM32F103;1;\n;Резисторы;;\n"
    "R1…R3;Чип 0603 10 кОм;3;\n;ШКАБ.434110.002 ТУ;;\nR4;Чип 0603;1;Не устанавливать\n",
}  # fmt: skip


@pytest.mark.parametrize("tool", TOOLS)
def test_a_bom_reads_as_its_tool_wrote_it(read, tool):
    encoding = {"EasyEDA": "utf-16", "GOST": "cp1251"}.get(tool, "utf-8")
    assert per_million(read(TOOLS[tool], encoding, part_rate=1)[0]) == 6
    assert per_million(read(TOOLS[tool], encoding)[0]) == 3 * 0.7 + 2 * 1.3 + 4.9


@pytest.mark.parametrize(
    ("text", "count"),
    {
        "R1": 1, "R1 R2  R3": 3, "R1 - R5, R9": 6, "C1...C4; C7–C8": 6, "R10-12": 3, "VD1÷VD3": 3,
        "U$1, LCD": 2, "X2-1": 1, "R1_A, R1_B": 2, "R?, R?": 2, "R1,\nR2,": 2, "A1-R1-A1-R3": 3,
        "R5-R1": None, "R1-C5": None, "R1, R2, ...": None, "see the drawing": None, "": None,
        "R1-R999999": None,
    }.items(),
)  # fmt: skip
def test_counting_designators(text, count):
    assert count_designators(text) == count


@given(st.lists(st.integers(1, 30), min_size=1, max_size=6), st.sampled_from([",", ", ", " ", ";"]))
def test_ranges_count_as_their_members_would(lengths, mark):
    ranges = [f"R{100 * at + 1}-R{100 * at + n}" for at, n in enumerate(lengths)]
    assert count_designators(mark.join(ranges)) == sum(lengths)


@pytest.mark.parametrize(
    ("header", "fitted", "left_off"),
    [
        ("Fit", "Y", "N"), ("FIT", "1", "0"), ("Populate", "", "DNP"), ("Do not populate", "", "x"),
        ("DNP", "FALSE", "TRUE"), ("Fitted?", "yes", "no"), ("Встановлювати", "так", "ні"),
        ("Note", "1%", "do not fit"), ("Exclude from BOM", "", "Excluded from BOM"),
    ],
)  # fmt: skip
def test_parts_that_are_not_fitted_are_named_and_not_counted(read, header, fitted, left_off):
    text = f"Designator,Qty,{header}\nR1-R2,2,{fitted}\nR3,1,{left_off}\n"
    groups, remarks = read(text, part_rate=1)
    assert per_million(groups) == 2 and "not counted: R3" in remarks


@pytest.mark.parametrize(
    ("header", "cells"),
    [
        ("Rate", "0.02"), ("Rate (USD)", "0.0002"), ("Unit rate", "3"), ("Hourly rate", "30"),
        ("Baud rate", "9600"), ("Fit", "2"), ("Press fit", "1"), ("Pin count", "8"),
        ("Qty in stock", "500"), ("Temperature coefficient", "100"), ("Q factor", "40"),
        ("Mount", "SMD"), ("Коэффициент нагрузки", "0.5"),
    ],
)  # fmt: skip
def test_another_column_is_no_rate_quantity_or_factor(read, header, cells):
    groups, remarks = read(f"{header},Designator,Qty\n{cells},R1-R2,2\n", part_rate=1)
    assert per_million(groups) == 2
    assert header == "Fit" or f'not used: "{header}"' in remarks


@pytest.mark.parametrize(
    ("text", "question"),
    [
        ("Item;Qty;Rate;Amount\nResistor;12;0,02;0,24\n", "may not hold failure rates"),
        ("Designator;Qty;Rate\nR1;1;0,02\n", "may not hold failure rates"),
        ("Designator;Qty;FIT\nR1;1;1\n", "may not hold failure rates"),
        ("Designator;Qty;MTBF, h\nR1;1;50000\n", "MTBF"),
        ("part;qty;Repair rate\nR;1;0,5\n", "Repair rate"),
        ("part;qty;Failure rate per 100 h\nR;1;1e-5\n", "unit is unclear"),
        ("part;qty;Failure rate per mission\nR;1;1e-5\n", "unit is unclear"),
        ("part;qty;Failure rate p.a.\nR;1;1e-4\n", "not in operating hours"),
        ("part;qty;Failure rate [d]\nR;1;1e-5\n", '"d" in'),
        ("part;qty;λ, 1/s\nR;1;1e-9\n", "unit is unclear"),
        ("part;qty;Failure rate, FIT x 1000\nR;1;2\n", "unit is unclear"),
        ("part;qty;Failure rate, ppm\nR;1;2\n", '"ppm" in'),
        ("part;qty;Dormant failure rate\nR;1;1e-9\n", '"dormant" in'),
        ("Наименование;Кол-во;λ, 1/год\nR;1;1e-5\n", "not in operating hours"),
        ("Тип;N;λ, 1/год\nМикросхемы;1;1e-5\n", "not in operating hours"),
        ("part;qty;λ·10^6, 1/h\nR;1;2e-8\n", "--rate-unit hour"),
        ("part;qty;failure_rate;unit\nR;1;1e-5;1/year\n", "not a known unit"),
        ("part;qty;failure_rate;rate unit\nR;1;2;ppm\n", "not a known unit"),
        ("part;Qty per 10 boards;failure_rate\nR;10;1e-7\n", "number of parts in one unit"),
        ("Назва;Кількість, тис. шт;λ\nR;1;1e-7\n", "number of parts in one unit"),
        ("part;qty;failure_rate;Duty factor, %\nR;1;1e-7;50\n", "per cent"),
        ("Designator;Qty;DNP\nR1,R2;2;-- mixed values --\n", "yes or no"),
        ("Designator;Value\nR1, R2, ...;10k\nR7;1k\n", "cannot be counted"),
        ("part;Reference\nResistor;the handbook\n", 'headed "quantity"'),
        ("Designator;Qty;L, 1/ч\nR1;1;1e-7\n", "may not hold failure rates"),
        ("Designator;Qty;Value\nR1;120;10k\nC1;;1n\n", '"Qty" is empty'),
        ("Designator;Qty\n", "lists no parts"),
        ("Part;Qty\nM7;1\nC1815;1\n", "--environment"),
        ("part;qty;λ\nR;1;1e-7\n\nC;#REF!;#REF!\n", "spreadsheet error"),
        ("part;quantity\nResistor;5\n", "--environment"),
    ],
)
def test_what_is_not_understood_is_a_question(read, text, question):
    with pytest.raises(FieldkitError, match=question):
        read(text)


@pytest.mark.parametrize(
    "text",
    [
        "part;Qty per assy;Failure rate (E-6/h)\nR;2;1\n",
        "part;qty;rate\nR;2;1e-6\n",
        "part;qty;FIT\nR;2000;1\n",
        "part;qty;λ\nR;1 pcs;1e-6\nC;1 шт.;1e-6\n",
        "part;qty;Fit\nR;2;1000\n",
        "Rates in FIT\npart;qty;Rate\nR;2;1000\n",
        "part;qty;FIT at 105 °C;Fit\nR;2;1000;1\nC;1;5;0\n",
        "part;Qty;Rate;Failure rate (MIL-HDBK-217F), 1e-6/h\nR;2;0,5;1\n",
        "part;Order qty;Qty per board;λ\nR;100;2;1e-6\n",
        "Назва;Кількість;λ, 1/год\nРезистор;2;1e-6\n",
        "Название;Количество элементов, шт.;Интенсивность отказов, 1/час;Кэ\nR;1;1e-6;2\n",
        "Назва;N;λ;Поправочний коефіцієнт α1;K2\nR;1;1e-6;4;0,5\n",
        "Designator;Value;FIT\nR1, R2;10k;1000\n",
    ],
)
def test_a_column_that_does_hold_rates_is_read(read, text):
    assert per_million(read(text)[0]) == 2


def test_a_list_without_rates_goes_on_below_a_subtotal(read):
    groups, _remarks = read("part,qty\nR,2\nSubtotal,2\nC,3\n", part_rate=1)
    assert per_million(groups) == 5


@pytest.mark.parametrize(
    ("text", "remark"),
    [
        ("Designator,Qty\nR1,1\nR1,1\n", "more than once"),
        ("Designator,Qty\nR1,7\n", "not the number of designators: R1"),
        ("Designator,Qty,Note\nR1-R3,3,R2 is DNP\n", "may not be fitted: R1-R3"),
        ("Designator,Qty,Fitted\nR1,1,x\nR2,1,\n", "may not be fitted: R2"),
        ("Made 2024-10-05\npart,qty,failure_rate\nR,1,5\n", "very high"),
        ("Designator,Qty,\nR1,1,5\n", 'not used: "column 3"'),
        ("part,qty,failure_rate,unit\nR,1,5,pcs\n", "very high"),
        ("part,qty,failure_rate\nR,1,2e-14\n", "very low"),
    ],
)
def test_an_odd_list_gets_a_remark(read, text, remark):
    assert remark in read(text, part_rate=1)[1]


def test_other_sheets_of_a_workbook_are_named(tmp_path):
    book = openpyxl.Workbook()
    for name, part in (("BoM", "R1"), ("DNF", "R2"), ("Costs", "R1")):
        sheet = book.create_sheet(name)
        sheet.append(["References", "Value"])
        sheet.append([part, "10k"])
    book.create_sheet("About").append(["A board"])
    book.save(file := tmp_path / "bom.xlsx")
    groups, remarks = read_parts(file, PartsOptions())
    assert [group.subsystem for group in groups] == ["BoM", "Costs"]
    for words in ("not counted: DNF", '"About" lacks', "the same designators"):
        assert words in "\n".join(remarks)


def test_a_sheet_whose_header_has_drifted_stops_the_prediction(tmp_path):
    book = openpyxl.Workbook()
    for name, header in (("power", "qty"), ("audio", "qyt")):
        book.create_sheet(name).append(["part", header, "FIT"])
        book[name].append(["chip", 1, 100])
    book.save(file := tmp_path / "parts.xlsx")
    with pytest.raises(FieldkitError, match="qyt"):
        read_parts(file, PartsOptions())
    assert per_million(read_parts(file, PartsOptions(sheets=["power"]))[0]) == 0.1


def test_a_factor_that_is_a_formula_without_a_value_is_refused():
    with pytest.raises(FieldkitError, match="no saved value"):
        read_parts(FILES / "04-parts.xlsx", PartsOptions())


# Laid out like the published sheet: its header misstates the unit, and one factor is the product.
SHEET = (
    "№;Схемне позначення елементів;Кількість елементів у групі, N<sub>j</sub>, шт.;"
    "Інтенсивність відмов одного елемента λ<sub>jn</sub>*10<sup>6</sup>, 1/год;"
    "Поправочні коефіцієнти;;;{product};Інтенсивність відмов групи, 1/год\n"
    "{lower}1;2;3;4;5;;;6;7\n"
    "1;C1, C2;2;2.00E-08;1,35;2,00;1,05;2,835;1,13E-07\n"
    "2;DA1, DA2;2;4.00E-07;1,35;2,00;1,05;2,835;2,27E-06\n"
    "3;R1 - R5;5;1,00E-07;1,35;2,00;1,05;2,835;1,42E-06\n"
    "4;Плата;1;1.00E-07;1,35;2,00;1,05;2,835;2,84E-07\n"
    "5;Пайки;20;8.00E-09;1,35;2,00;1,05;2,835;4,54E-07\n"
    "Відповідь:;95% напрацювання;;11308,045;годин;;;;4,54E-06\n1,35;1α;Вібрація\n1,05;3α;Тиск\n"
)


@pytest.mark.parametrize("lower", ["", ";;;;1α;m;;;\n;;;;;2α;3α;;\n"])
@pytest.mark.parametrize("product", ["∏αij", "Π<sup>m</sup><sub>i=1</sub> α", "Πmi=1 αij", "Пα"])
def test_the_published_life_from_a_sheet_whose_header_misleads(read, product, lower):
    groups, remarks = read(SHEET.format(product=product, lower=lower))
    assert round(-math.log(0.95) / sum(group.rate for group in groups), 3) == 11308.045
    assert "read per hour" in remarks


def test_a_product_of_factors_is_known_by_its_figures(read):
    head = "part;qty;λ;K1;K2;K\na;1;1e-6;2;3;6\n"
    assert per_million(read(head + "b;1;1e-6;2;2;4\n")[0]) == 10
    assert "equals the product" in read(head)[1]


@pytest.mark.parametrize("header", ["Gain factor", "Коэффициент передачи тока"])
def test_a_property_of_a_part_multiplies_no_rate(read, header):
    groups, remarks = read(f"part,quantity,failure_rate,{header}\nresistor,10,1e-7,80\n")
    assert per_million(groups) == 1 and header in remarks


def test_a_large_coefficient_of_no_known_kind_is_a_question(read):
    with pytest.raises(FieldkitError, match="property of the part"):
        read("part,quantity,failure_rate,Temperature coefficient\nresistor,10,1e-7,100\n")
    text = "part,quantity,failure_rate,Environment factor\nresistor,10,1e-7,16\n"
    assert per_million(read(text)[0]) == 16


def test_a_short_mark_that_may_mean_left_off_gets_a_remark(read):
    groups, remarks = read("Designator,Comment\nC1,10 NF\nR2,10k/NC\nR3,N/F\n", part_rate=1)
    (doubt,) = (line for line in remarks.splitlines() if "may not be fitted" in line)
    assert len(groups) == 3 and "R2" in doubt and "R3" in doubt and "C1" not in doubt
