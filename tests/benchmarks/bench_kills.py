"""Kills at random moments of jobs, inspections, imports and syncs. A loss ends it at once."""

import argparse
import contextlib
import random
import tempfile
import time
from pathlib import Path

from fieldkit.logbook.copies import verify_logbook
from fieldkit.sync.bundle import HEADER_SIZE
from fieldkit.workbench.publishing import seal
from tests.benchmarks.measure import report
from tests.processes import KillTrial, started
from tests.sync.crews import Crews


def killed(rng, crew, task, stick, has_begun):
    """Kill a sync soon after it begins to write. Return whether it was still writing."""
    with started(crew.home, "sync", task, stick) as process:
        while process.poll() is None and not has_begun():
            time.sleep(0.001)
        time.sleep(rng.uniform(0, 0.15))
    mid_write = has_begun()
    verify_logbook(crew.bench.logbook_path)
    return mid_write


def sealed_syncs(crews, kills):
    rng, stick, mid_write = random.Random(kills), crews.folder / "stick", 0
    writer, reader = crews("designer crew")
    reader.enrol(writer, designer=True)
    seal(writer.bench), writer.exchange(reader)
    stick.mkdir()
    for _round in range(kills // 2):
        before, earlier = reader.work, writer.export(stick)
        writer.log(1500)
        mid_write += killed(rng, writer, "export", stick, lambda: any(stick.glob(".*.part")))
        assert earlier.exists() or any(stick.glob("*.fkb")), "the stick was left with no bundle"
        for path in stick.iterdir():
            body = path.read_bytes()[HEADER_SIZE:]
            assert b"age-encryption.org/v1".startswith(body[:21]), "plain text was on the stick"
        assert [writer.export(stick)] == [*stick.iterdir()], "an old file was left"
        journal = reader.home / "logbook.sqlite-journal"
        mid_write += killed(rng, reader, "import", stick, journal.exists)
        assert reader.work in (before, writer.work), "an import was half stored"
        result = reader.read(stick)
        assert not result.refusals and not result.received.clones and reader.work == writer.work
        reader.give(writer)
    figure = f"nothing lost, half stored or readable; {mid_write} kills hit a write"
    report(f"{kills} kills of sealed exports and imports", figure, "no loss or leak", mid_write)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--kills", type=int, default=500)
    parser.add_argument("--sync-kills", type=int, default=60)
    options = parser.parse_args()
    with tempfile.TemporaryDirectory() as folder, contextlib.closing(Crews(Path(folder))) as crews:
        sealed_syncs(crews, options.sync_kills)
        trial = KillTrial(Path(folder) / "home", seed=500)
        trial.run(options.kills)
    figure = f"none of {trial.acknowledged} answers lost; {trial.mid_write} kills hit a write"
    report(f"{options.kills} kills", figure, "no acknowledged record lost", trial.acknowledged > 0)


if __name__ == "__main__":
    main()
