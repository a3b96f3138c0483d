"""The questions about a repair log, the flags that answer them, and profiles."""

import shlex

import openpyxl
import pytest

from fieldkit.cli import log_options
from fieldkit.cli.output import say_wrapped
from fieldkit.importers import log_columns
from tests.histories import Desk

ORDERS = (
    "Opened,Machine,Work done,Job type,Cost\n"
    "01/02/2024,M-1,amplifier burnt,Corrective,10\n"
    "05/02/2024,M-1,cell flat,Corrective,20\n"
    "07/02/2024,M-2,new amplifier,Preventive,30\n"
    "09/02/2024,M-2,washed,Corrective,0\n"
)
# The unit, no meter, the date, the text, the kind of work, 10 h a day, day first, start and end.
COLUMNS = ["", "0", "", "", "", "10", "1", "2024-01-31", "2024-02-09"]
TEXTS = ["", "1", "0"]
METERED = "Radio,Total run hours,What failed\nR-1,1200,s0\nR-2,900,the amplifier's fan\n"


@pytest.fixture
def desk(run, tmp_path):
    return Desk(run, tmp_path)


@pytest.fixture
def talk(desk, monkeypatch):
    """Import at a terminal, with these answers."""

    def load(log, answers, *flags, status=0):
        if log:
            desk.log.write_text(log, "utf-8")
        with monkeypatch.context() as patch:
            patch.setattr(log_options, "can_ask", lambda: True)
            typed = "".join(f"{answer}\n" for answer in answers)
            return desk.run(
                "import", desk.catalog, desk.log, *flags, input=typed, status=status
            ).output

    return load


def advised(message):
    lines = message.splitlines()
    return shlex.split(
        next(lines[at + 1] for at, line in enumerate(lines) if "seem to fit" in line)
    )


def test_the_answers_import_the_log_and_serve_the_next_one(desk, talk, home):
    screen = talk(ORDERS, [*COLUMNS, *TEXTS, "Orders"])
    assert "3  Work done  amplifier burnt | cell flat | new amplifier" in screen
    assert desk.totals() == ({"s0": 1, "s1": 1}, 200)
    assert "end" not in (home / "profiles" / "orders.toml").read_text()
    longer = ORDERS + "01/03/2024,M-1,AMPLIFIER hums,Corrective,5\n"
    desk.load(longer, "--profile", "ORDERS", "--end", "2024-03-01")
    assert desk.totals() == ({"s0": 1, "s1": 2}, 620)


@pytest.mark.parametrize("given", [0, 3, 8, 12])
def test_the_end_of_input_stores_nothing(talk, home, given):
    assert "Nothing was stored" in talk(ORDERS, [*COLUMNS, *TEXTS][:given], status=1)
    assert not [*home.iterdir()]


def test_a_wrong_answer_is_asked_again(desk, talk):
    talk(METERED, ["7", "x", "1", "1", "2 3", "total run hours", "0", "", "9", "2+3", "../up", "-"])
    assert desk.totals() == ({"s0": 1, "s1": 1, "s2": 1}, 2100)


def test_a_doubtful_meter_is_never_proposed(desk, talk):
    log = "unit;Hours (SOS);subsystem\nA;1200;s0\n"
    assert "seem to fit" not in desk.load(log, status=1)
    talk(log, ["", "", "2", "0", "", "-"])
    assert desk.totals() == ({"s0": 1}, 1200)


def test_a_profile_grows_and_keeps_its_comments(desk, talk, home):
    talk(METERED, ["", "", "0", "", "", "radios"])
    path = home / "profiles" / "radios.toml"
    path.write_text(path.read_text() + "# from the depot\n")
    log = METERED + "R-3,50,smoke\n"
    message = desk.load(log + "R-3,70,Amplifer\n", "--profile", "radios", status=1)
    assert advised(message) == ["--profile", "radios", "--map", "Amplifer=s1"]
    talk(log, ["4", ""], "--profile", "radios")
    assert "smoke=s3" in path.read_text() and "# from the depot" in path.read_text()
    assert desk.totals() == ({"s0": 1, "s1": 1, "s3": 1}, 2150)


def test_the_flags_can_be_pasted(desk):
    flags = advised(desk.load(METERED.replace("What failed", "Crew's text"), status=1))
    desk.load(METERED.replace("What failed", "Crew's text"), *flags)
    assert desk.totals() == ({"s0": 1, "s1": 1}, 2100)


def test_every_open_question_is_named_at_once(desk):
    result = desk.load(ORDERS, "--json", status=1)
    assert {"unit=Machine", "date=Opened", "Job type=Preventive"} <= {*advised(result)}
    for flags in ("--date-order mdy", "--hours-per-day N --start", "--map 'cell flat=SUBSYSTEM'"):
        assert flags in result


def test_numbers_that_repeat_at_each_site_are_proposed_with_it(desk):
    log = "site,pump,hours,subsystem\nNorth,1,4000,s0\nSouth,1,3500,s0\n"
    assert advised(desk.load(log, status=1)) == ["--column", "unit=site", "--column", "unit=pump"]


def test_a_sheet_with_another_header_is_asked_about(desk, talk):
    book = openpyxl.Workbook()
    for header, unit in (("unit", "A"), ("Radio", "B")):
        sheet = book.create_sheet()
        sheet.append([header, "hours", "subsystem"])
        sheet.append([unit, 100, "s0"])
    book.save(desk.log)
    talk(None, ["", "-"])
    assert desk.totals() == ({"s0": 2}, 200)


def test_a_refusal_that_no_flag_lifts_asks_nothing(talk):
    assert "needs some answers" not in talk("unit,hours,subsystem\nA,-5,s0\n", [], status=1)


def test_a_clean_log_is_read_once(desk, monkeypatch):
    reads, read = [], log_columns.read_table
    monkeypatch.setattr(log_columns, "read_table", lambda *a, **k: reads.append(a) or read(*a, **k))
    desk.load("unit,Meter reading,UoM,subsystem,notes\nA,5,h,s0,x\n")
    assert len(reads) == 1


def test_flags_add_to_a_profile_and_overrule_it(desk):
    flags = ["--unit", "A", "--map", "cell=s0", "--map", "*=", "--column", "hours=Age"]
    desk.load("Age,subsystem\n5,cell\n", *flags, "--save-profile", "one")
    flags = ["--profile", "one", "--unit", "B", "--map", "Cell=s2", "--map", "*fan*=s3"]
    desk.load("Age,subsystem\n7,cell\n8,fan\n9,washed\n", *flags)
    assert desk.totals() == ({"s0": 1, "s2": 1, "s3": 1}, 14)


@pytest.mark.parametrize(
    ("text", "complaint"),
    [
        ('colum = ["unit=A"]', 'colum: is not a known key. Did you mean "column"?'),
        ('column = ["serial=A"]', "column: Before the = goes"),
        ('map = "fuse"', "map: Write it as TEXT=SUBSYSTEM"),
        ('start = "soon"', 'start: "soon" is not a clear date'),
        ("skip-bad = 1", "skip-bad: Choose from: true, false"),
        ('unit = ["A", "B"]', "unit: must be text"),
        ("hours-factor = 0", "hours-factor: --hours-factor must lie"),
        ('profile = "bad"', "profile: is not a known key"),
        ("format = 2", "Upgrade fieldkit"),
        ("map = [", "not valid TOML"),
    ],
)
def test_a_mistake_in_a_profile_is_named(desk, home, text, complaint):
    (home / "profiles").mkdir(parents=True)
    (home / "profiles" / "bad.toml").write_text(text)
    message = desk.load(METERED, "--profile", "bad", status=1)
    assert "bad.toml" in message and complaint in message
    assert 'Did you mean "bad"?' in desk.load(METERED, "--profile", "bda", status=1)


def test_a_serial_that_lost_or_gained_zeros_is_one_unit(desk):
    head = "unit,hours,subsystem\n"
    desk.load(head + "000123,100,s0\n123,200,s0\n45,10,\n")
    assert "123 = 000123" in desk.load(head + "123,300,s1\n0045,20,\n")
    desk.load("hours,subsystem\n400,s2\n", "--unit", "0123")
    assert desk.totals() == ({"s0": 2, "s1": 1, "s2": 1}, 420)


def test_units_that_the_logbook_keeps_apart_stay_apart(desk):
    log = "unit,hours,subsystem\n07,100,s0\n007,200,s0\n"
    desk.load(log, "--exact-serials")
    desk.load(log)
    assert desk.totals() == ({"s0": 2}, 300)
    assert "could be any of these units" in desk.load("unit,hours\n7,500\n", status=1)


def test_zeros_do_not_count_in_a_part_of_a_name(desk):
    flags = ["--column", "unit=site", "--column", "unit=pump"]
    desk.load("site,pump,hours\nNorth,01,100\n", *flags)
    desk.load("site,pump,hours\nNorth,1,300\n", *flags)
    assert desk.totals() == ({}, 300)


def test_no_rule_is_advised_for_an_error_cell(desk):
    desk.log.write_text("unit,hours,subsystem\nA,1,s0\nA,2,#N/A\n")
    message = desk.run("import", desk.catalog, desk.log, status=1).output
    assert "--skip-bad" in message and "--map" not in message


def test_wrapping_never_breaks_a_flag(capsys):
    flags = ["--first-match", "--map 'new fuse=fuse'", f"--column 'hours={'long ' * 20}'"]
    for width in range(55, 80):
        say_wrapped(" ".join(["x" * width, *flags]))
        assert all(map(capsys.readouterr().out.__contains__, flags))


def test_the_serial_of_a_subsystem_is_not_proposed_as_the_unit(desk):
    desk.log.write_text("Serial (s1),Asset,hours,subsystem\nX-9,A-1,1,s0\n")
    message = desk.run("import", desk.catalog, desk.log, status=1).output
    assert advised(message) == ["--column", "unit=Asset"]
