"""Build both offline kits; install, use and upgrade the Linux one with the index turned off."""

import json
import os
import subprocess
import sys
import tempfile
from importlib.metadata import distributions
from pathlib import Path

from packaging.utils import canonicalize_name

from deploy import kit
from tests.benchmarks.measure import report
from tests.support import ROOT, chain

PYTHON = "{}.{}".format(*sys.version_info)


def build(system, folder, *flags):
    script = ROOT / "deploy" / "kit.py"
    command = [sys.executable, script, system, "--python", PYTHON, "--output", folder, *flags]
    subprocess.run(command, check=True)
    made = folder / f"fieldkit-{system}-python{PYTHON}"
    wheels = list(made.glob("wheels/*"))
    size = f"{len(wheels)} wheels, {sum(w.stat().st_size for w in wheels) / 1e6:.0f} MB"
    wrong = kit.missing(made / "wheels", system, PYTHON) + kit.unpinned(made / "wheels")
    report(f"{system} kit", size, "complete, at the pinned versions", not wrong)
    return made


def main(folder):
    build("windows", folder)
    (catalog := folder / "rig.toml").write_text(chain(1).source)
    made = build("linux", folder, "--catalog", catalog)
    env = {"PATH": os.environ["PATH"], "HOME": str(folder / "user"), "PIP_NO_INDEX": "1"}

    def run(*command, answers=""):
        return subprocess.check_output(command, env=env, cwd=folder, input=answers, text=True)

    install = [sys._base_executable, made / "install.py", "--at-login"]
    fieldkit = folder / "user/.local/bin/fieldkit"
    run(*install)
    (site,) = folder.glob("user/.local/lib/fieldkit/version-*/lib/python*/site-packages")
    installed = {canonicalize_name(d.name): d.version for d in distributions(path=[str(site)])}
    figure = f"fieldkit {installed.pop('fieldkit')} and {len(installed)} packages"
    report("installed", figure, "the pinned versions", installed.items() <= kit.pinned().items())
    demo = run(fieldkit, "demo")
    report("demo from the kit", "ran", "a unit is repaired", "Outcome: repaired" in demo)
    run(fieldkit, "diagnose", "rig", "--unit", "A", "--hours", "1", answers="done\npass\n")
    backups = folder / "user/.local/share/fieldkit/backups"
    before = len(list(backups.iterdir()))
    run(*install)
    jobs, added = json.loads(run(fieldkit, "history", "--json")), len([*backups.iterdir()]) - before
    figure = f"{len(jobs)} job kept, {added} backup made"
    report("upgrade", figure, "logbook kept and backed up", len(jobs) == added == 1)


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        main(Path(scratch))
