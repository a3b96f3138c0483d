"""How `format1/` was made. It needs the released code: see README.md. No test runs it."""

import json
import os
import shutil
import sys
import tempfile
from contextlib import chdir
from pathlib import Path
from unittest.mock import patch

from click.testing import CliRunner

from fieldkit.catalog.model import FORMAT
from fieldkit.cli.main import main
from fieldkit.instruments.simulators import SimulatedMeter

LOG = """unit,hours,subsystem,date
B-7,410,lamp,2026-02-03
B-7,1380,supply,2026-06-18
B-8,900,,2026-05-02
B-8,1150,timer,2026-07-21
"""
WORK = [
    (
        'diagnose beacon --unit B-1 --hours 120 --technician Олена --note "Вода під кришкою"',
        "12,1 V; undo; 0,2 V; 310 mV; done; pass",
    ),
    # Two parts are replaced in vain before the timer.
    (
        "diagnose beacon --unit B-2 --hours 640",
        "0.3; 5.01; 1 kHz; done; fail; done; fail; done; pass",
    ),
    ("diagnose beacon --unit B-3 --hours 75", "0.1 V; 4.98 V; escalate"),
    ("diagnose beacon --unit B-4 --hours 300", "12.0 V; pass"),
    ("diagnose beacon --unit B-5 --hours 2100", "11.9 V; fail; done; pass"),
    ("diagnose beacon --unit B-6 --hours 50", "12.2 V; fail; done; pass"),
    ("diagnose field-radio --unit R-1 --hours 800", "0 V; done; fail; done; pass"),
    ("inspect beacon --unit B-1 --hours 520", "5,18 V; done; 12.1 V"),
]
OPEN_JOBS = [
    ("diagnose beacon --unit B-9 --hours 990", "0.4 V; 5.02 V"),
    ("diagnose field-radio --unit R-2 --hours 1500", "15.1 V; pass"),
]


def run(command, answers="", status=0):
    lines = "".join(f"{answer}\n" for answer in answers.split("; ") if answer)
    result = CliRunner().invoke(main, command, input=lines, catch_exceptions=False)
    assert result.exit_code == status, (command, result.output)
    print(f"$ {command}\n{result.output[:1500]}")
    return result.stdout


def fill_logbook():
    run('trust me --name "Design office" --designer')
    run("sync publish beacon.toml")
    for command, answers in WORK:
        run(f"{command} --json", answers)
    Path("log.csv").write_text(LOG, encoding="utf-8")
    run("import beacon log.csv")
    run("units reading beacon --unit B-10 --hours 1700")
    jobs = {job["unit"]: job["job"] for job in json.loads(run("history --json"))}
    run(f'correct {jobs["B-5"]} --hours 1200 --failed driver --reason "Misread on the bench"')
    run(f'correct {jobs["B-6"]} --void --reason "A training job"')
    row = json.loads(run("units show beacon --unit B-7 --json"))[0]
    run(f"correct {row['id']} --hours 401")
    for command, answers in OPEN_JOBS:
        run(f"{command} --json", answers, status=1)
    return jobs


def make(folder):
    jobs = fill_logbook()
    run("sync export stick")
    (bundle,) = Path("stick").iterdir()
    shutil.copy(bundle, folder / "bundle.fkb")
    with SimulatedMeter("es51922") as meter:
        meter.show(4.98, "dc-voltage")
        run(f"read --meter UT61E --port {meter.port} --count 3 --record recording.jsonl")
    shutil.copy("recording.jsonl", folder)
    run(
        'meters add red --model UT61E --port COM3 --serial C1234 --accuracy "0.1% + 5" '
        "--calibration-due 2027-03-31 --serves frequency --set timeout=2"
    )
    (folder / "home").mkdir()
    for name in ("logbook.sqlite", "meters.toml"):
        shutil.copy(Path("home", name), folder / "home")
    shutil.copytree("home/plans", folder / "home/plans")

    inspection = json.loads(run("inspections --json"))[0]["id"]
    questions = {
        "history": "history",
        "job-undo": f"history {jobs['B-1']}",
        "job-vain": f"history {jobs['B-2']}",
        "job-corrected": f"history {jobs['B-5']}",
        "job-radio": f"history {jobs['R-1']}",
        "inspections": "inspections",
        "inspection": f"inspections {inspection}",
        "rates": "rates beacon",
        "rates-radio": "rates field-radio.toml",
        "plan": "plan beacon",
        "plan-radio": "plan field-radio.toml",
        "units": "units list beacon",
        "unit-imported": "units show beacon --unit B-7",
    }
    answers = {
        name: {"command": command, "json": json.loads(run(f"{command} --json"))}
        for name, command in questions.items()
    }
    others = {
        "signers": [json.loads(run("trust me --json"))["fingerprint"]],
        "meters": json.loads(run("meters --json"))["meters"],
        "replay": [*map(json.loads, run("read --replay recording.jsonl --json").splitlines())],
        "resumes": {
            unit: json.loads(run(f"diagnose {catalog} --unit {unit} --json", status=1))
            for catalog, unit in (("beacon", "B-9"), ("field-radio", "R-2"))
        },
    }
    for name, content in {"answers": answers, **others}.items():
        text = json.dumps(content, ensure_ascii=False, indent=1) + "\n"
        (folder / f"{name}.json").write_text(text, encoding="utf-8")


if __name__ == "__main__":
    assert FORMAT == 1, "this is not the released code"
    target = Path(sys.argv[1]).resolve()
    # A laptop introduces itself by its host name, which must not get into the records.
    with tempfile.TemporaryDirectory() as work, chdir(work), patch("platform.node", lambda: "lab"):
        os.environ.update(FIELDKIT_HOME="home", LANGUAGE="en")
        for catalog in target.glob("*.toml"):
            shutil.copy(catalog, work)
        make(target)
