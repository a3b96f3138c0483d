"""Jobs on equipment that reports on itself, against simulators on real ports."""

import json

import pytest

from fieldkit.diagnosis.steps import Situation
from fieldkit.instruments.listening import Heard
from fieldkit.instruments.meters_file import Meter
from fieldkit.instruments.protocols import ve_direct
from fieldkit.instruments.report import Report
from fieldkit.instruments.simulators import SimulatedMeter
from fieldkit.reports.record import write_record
from fieldkit.workbench.cases import known_cases
from fieldkit.workbench.catalogs import find_catalog
from fieldkit.workbench.jobs import resume_job, start_job
from fieldkit.workbench.self_report import NoVerdict, SelfReport, judge
from fieldkit.workbench.units import arrive
from tests.releases.released import check_out, commands_of
from tests.support import make_catalog

QUICK = {"update": 0, "timeout": 5}
VOLTS = {"quantity": "dc-voltage", "min": 12, "max": 15}
DIAGNOSE = ["diagnose", "solar-station", "--unit", "S-1", "--hours", 900, "--json"]


def rig(*checks, **keys):
    parts = [{"id": name, "failure_rate": 1, "repair_minutes": 30} for name in "ab"]
    checks = [{"id": f"c{n}", "at": "a", "minutes": 1, **each} for n, each in enumerate(checks)]
    return make_catalog(format=2, subsystem=parts, check=checks, **keys)


def own(protocol, measure=None, **report):
    return {"report": {"protocol": protocol, **report}} | ({"measure": measure} if measure else {})


def started(bench, catalog, situation=None):
    return start_job(bench, arrive(bench, catalog, "U-1", 10, ""), situation)


@pytest.fixture
def charger():
    with SimulatedMeter("ve-direct", period=0.01) as unit:
        yield unit


def test_a_whole_job_by_lines_and_its_record(run, bench, charger, tmp_path):
    fields = charger.device.blocks[0]
    fields |= {"LOAD": "OFF", "ERR": "119"}
    connected = [*DIAGNOSE, "--meter", "ve-direct", "--port", charger.port]
    first = run(*connected, input="done\n", status=1)
    steps = [json.loads(line) for line in first.stdout.splitlines()]
    assert [(s["id"], s.get("from_unit")) for s in steps] == [("output", None), ("load-on", True)]
    assert "ERR119 (not in the catalog)" in first.stderr

    fields |= {"LOAD": "ON", "V": "9000"}  # a resumed job does not take its first readings again
    last = run(*connected, input="\npass\n")
    assert json.loads(last.stdout.splitlines()[-1])["failed"] == ["output"]
    assert "probes" not in last.stderr

    (job,) = json.loads(run("history", "--json").stdout)
    full = json.loads(run("history", job["job"], "--json").stdout)
    volts = {"check": "battery-volts", "result": "pass", "source": "unit", "value": 12.8}
    assert volts in full["situation"]["reported"]
    assert full["reports"][0]["codes"] == ["ERR119"]
    assert b"LOAD\tOFF" in bytes.fromhex(full["reports"][0]["raw"])
    again = full["steps"][1]
    assert (again["source"], again["result"], again["seconds"]) == ("unit", "pass", None)
    assert b"LOAD\tON" in bytes.fromhex(again["report"]["raw"])
    assert run("history", job["job"]).stdout.count("own report") == 5
    assert write_record(bench, job["job"]).read_text().count("own report, ve-direct") == 5
    (case,) = known_cases(bench, find_catalog(bench, "solar-station"))
    assert {("battery-volts", 12.8), ("load-on", "fail")} <= {*case.readings}

    with commands_of(check_out("22ef796", tmp_path)) as released:
        status, listed, _errors = released(args=["history", "--json"])
    seen = [(each["outcome"], each["replaced"]) for each in json.loads(listed)]
    assert (status, seen) == (0, [("repaired", ["output"])])


def test_without_the_unit_it_is_an_ordinary_check(bench):
    work = started(bench, rig(own("ve-direct", VOLTS, field="V")))
    assert (work.step.id, work.unit_can_answer) == ("c0", False)
    work.answer("11,2 V")
    assert (work.step.kind, work.step.id) == ("replace", "a")


def test_no_prerequisite_or_preparation_is_assumed(bench, charger):
    volts, low = own("ve-direct", VOLTS, field="V"), own("ve-direct", VOLTS, field="VPV")
    rise = own("ve-direct", VOLTS | {"min": 5, "max": 6, "relative_to": "c0"}, field="VPV")
    waiting = [{"setups": ["s"]}, {"mode": "m"}, {"state": "Idle."}, {"warning": "Hot."}]
    waiting += [{"requires": [name]} for name in ("c1", "c3", "c4", "c5")]
    checks = [volts, low, rise, {}, {}, *(volts | more for more in waiting)]
    checks += [volts | {"requires": ["c0", "c2"]}]
    catalog = rig(*checks, setup=[{"id": "s", "minutes": 1}], mode=[{"id": "m"}])
    bench.meters.attach("ve-direct", charger.port)
    work = started(bench, catalog, Situation(known={"c4": "pass"}))
    reported = {each.step.id: each.result for each in work.job.situation.reported}
    assert reported == {"c0": "pass", "c1": "fail", "c2": "pass", "c11": "pass", "c13": "pass"}
    assert not work.job.state.setups.done
    assert resume_job(bench, work.log.id).job.state.evidence.clues == work.job.state.evidence.clues


def heard_of(values):
    meter = Meter("m", "ve-direct", "COM1")
    return Heard(meter, [Report(values={"V": value}) for value in values])


@pytest.mark.parametrize(
    ("values", "result"),
    [
        ([12.5, 12.49, 12.5], "pass"),
        ([12.01, 12.0, 12.01], "pass"),
        ([13.5, 13.49, 13.48], "pass"),
        ([11.0, 11.0, 11.01], "fail"),
        ([12.1, 11.9, 12.1], None),
        ([12.5, 12.4, 12.3], None),
        ([11.0, 11.3, 11.5], None),
        ([13.6, 13.5, 13.4], None),
        ([11.0, 11.04, 11.08], None),
        ([12.5, None, 12.5], None),
        ([12.5], None),
    ],
)
def test_a_value_that_is_crossing_a_limit_has_no_verdict(values, result):
    check = rig(own("ve-direct", VOLTS, field="V")).checks[0]
    if result:
        assert judge(check, heard_of(values)).answer.result == result
    else:
        with pytest.raises(NoVerdict):
            judge(check, heard_of(values))


def test_a_value_does_not_pass_only_because_it_is_negative():
    check = rig(own("ve-direct", {"quantity": "dc-voltage", "max": 0.5}, field="V")).checks[0]
    assert judge(check, heard_of([-0.1] * 3)).answer.result == "pass"
    with pytest.raises(NoVerdict, match="negative"):
        judge(check, heard_of([-12.0] * 3))


def test_both_blocks_are_read_and_a_flickering_bit_is_not(bench, charger):
    history = {"H1": "-5"}
    charger.device.blocks = [{"V": "12500", "AR": "4"}, history, {"V": "12500", "AR": "0"}, history]
    checks = [own("ve-direct", VOLTS, field=name) for name in ("V", "VPV")]
    checks += [own("ve-direct", bit="low_charge"), own("ve-direct", code="17")]
    checks += [own("ve-direct", {"quantity": "number", "max": 0}, field="H1")]
    bench.meters.attach("ve-direct", charger.port)
    report = SelfReport(bench, rig(*checks)).read()
    outcome = report.outcome({})
    assert ([*outcome.results], [*outcome.doubts]) == (["c0", "c4"], ["c1", "c2", "c3"])
    assert all(ve_direct.decode(each.raw) for each in report.heard["ve-direct"].reports)


@pytest.mark.parametrize("mishap", ["silent", "garbled", "unplugged"])
def test_a_unit_that_cannot_be_read_gives_no_verdict_and_the_job_goes_on(bench, mishap):
    with SimulatedMeter("megatec-q1") as ups:
        bench.meters.attach("megatec-q1", ups.port, QUICK | {"timeout": 0.1})
        ups.unplug() if mishap == "unplugged" else setattr(ups, mishap, True)
        work = started(bench, rig(own("megatec-q1", bit="ups_failed")))
        assert len(ups.device.heard) <= {"silent": 1, "garbled": 2, "unplugged": 0}[mishap]
        assert (work.step.id, work.job.situation.results) == ("c0", {})
        with pytest.raises(NoVerdict, match=ups.port):
            work.unit_reader()(None)


def test_a_ups_that_gives_the_volts_of_a_cell(bench):
    checks = [own("megatec-q1", VOLTS, field="battery_v"), own("megatec-q1", bit="ups_failed")]
    checks += [own("megatec-q1", VOLTS | {"min": 2}, field="cell_v")]
    with SimulatedMeter("megatec-q1") as ups:
        ups.device.status, ups.device.bits = ups.device.status.replace("13.6", "2.25"), "0001000"
        bench.meters.attach("megatec-q1", ups.port, QUICK)
        outcome = SelfReport(bench, rig(*checks)).read().outcome({})
    assert {n: each.answer.result for n, each in outcome.results.items()} == {
        "c1": "fail",
        "c2": "pass",
    }
    assert "one cell" in outcome.doubts["c0"]
    assert ups.device.beeper and ups.device.load_on


def test_codes_become_symptoms_and_a_stored_one_is_no_verdict_on_a_repair(bench):
    symptoms = [{"id": "misfire", "causes": ["a"], "codes": ["p0301"]}]
    catalog = rig(own("elm327", code="P0301"), own("elm327", code="P0302"), symptom=symptoms)
    with SimulatedMeter("elm327") as car:
        car.device.stored = ["P0301", "U0100"]
        bench.meters.registry.save({"name": "van", "model": "elm327", "port": car.port})
        assert not SelfReport(bench, rig({})).connected  # other equipment does not ask the van
        work = started(bench, catalog)
        assert work.log.start.situation.symptoms == ("misfire",)
        assert work.job.situation.results == {"c0": "fail", "c1": "pass"}
        assert work.log.start.reports[0].codes == ("P0301", "U0100")
        for line in ("replace a", "done", "check c0"):
            work.answer(line)
        with pytest.raises(NoVerdict, match="before the repair"):
            work.unit_reader()(None)
        car.device.pending = ["P0301"]
        assert work.unit_reader()(None).answer.result == "fail"
    assert {*car.device.heard} == {"03", "07"}


def test_the_laptop_names_modbus_registers_and_none_serves_a_probe_check(bench):
    checks = [own("modbus-rtu", field="alarms", bit=bit) for bit in (0, 2, 9)]
    checks += [own("modbus-rtu", field="run", bit=0, set_passes=True)]
    checks += [own("modbus-rtu", VOLTS, field=name) for name in ("supply", "run", "other")]
    catalog = rig(*checks, {"measure": VOLTS})
    profiles = [{"register": 5, "mask": "0xFF"}, {"function": 2, "register": 1, "field": "run"}]
    profiles += [{"register": 6, "scale": 0.1, "quantity": "dc-voltage", "field": "supply"}]
    with SimulatedMeter("modbus-rtu", {"mask": 1}) as controller:
        controller.device.tables |= {2: {1: 1}, 3: {5: 0x204, 6: 131}}
        for name, settings in zip("xyz", profiles, strict=True):
            entry = {"name": name, "model": "modbus-rtu", "port": controller.port}
            bench.meters.registry.save(entry | {"settings": settings | QUICK})
        outcome = SelfReport(bench, catalog).read().outcome({})
    results = {name: each.answer.reading for name, each in outcome.results.items()}
    assert results == {"c0": "pass", "c1": "fail", "c3": "pass", "c4": 13.1}
    assert [*outcome.doubts] == ["c2", "c5"]
    assert not bench.meters.serves(catalog.checks[-1])


def test_of_two_like_units_only_one_that_is_named_for_it_is_read(bench, charger):
    catalog, registry = rig(own("ve-direct", VOLTS, field="V")), bench.meters.registry
    for name in "xy":
        meter = registry.save({"name": name, "model": "ve-direct", "port": charger.port})
    assert "Any of x, y" in SelfReport(bench, catalog).read().outcome({}).doubts["c0"]
    registry.save({"serves": "rig"}, meter)
    assert [*SelfReport(bench, catalog).read().heard] == ["y"]


def test_the_demo_finds_its_hidden_fault(run):
    lines = run("demo", "--self-report", "--fault", "socket").stdout.splitlines()
    (failed,) = (line.removeprefix("Failed: ") for line in lines if line.startswith("Failed: "))
    assert lines[-1] == f"The hidden fault was: {failed}"


def test_a_multimeter_is_not_offered_for_a_figure_of_the_unit(bench):
    catalog = find_catalog(bench, "solar-station")
    bench.meters.attach("es51922", "COM9")
    volts = [c for c in catalog.checks if c.measure and c.measure.quantity == "dc-voltage"]
    assert {bench.meters.serves(check) for check in volts if check.report} == {False}
    assert {bench.meters.serves(check) for check in volts if not check.report} == {True}
