"""`fieldkit sync URL` through a relay on loopback, at 19.2 kbit/s and with a cut every minute.

The links run side by side, in real time, which takes about 12 minutes.
"""

import contextlib
import os
import subprocess
import sys
import tempfile
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

from fieldkit.hub.service import Hub
from fieldkit.logbook import signatures
from fieldkit.logbook.hub_store import HubStore
from fieldkit.sync.payload import packed_payload
from tests.benchmarks.bench_sync import jobs
from tests.benchmarks.measure import report, timed
from tests.hub.relay import Relay
from tests.hub.serving import certificate, hub_process
from tests.sync.crews import Crews

RATE, CUT_SECONDS = 19_200 // 8, 60
LINKS = {
    # TLS, the relay's options, and the share of the link that must be useful.
    "resets": (False, {}, 0.75),
    "resets, with TLS": (True, {}, 0.75),
    "silent cuts, with TLS": (True, {"silent": True}, 0.5),
    "silent cuts that last 20 s, with TLS": (True, {"silent": True, "outage": 20}, 0.25),
}


def work(crew):
    """Log ten days' jobs, a full batch, and a record as large as a photo; and give their bytes."""
    for count in [20] * 10 + [1000]:
        crew.bench.logbook.add_rows(jobs(count))
        crew.laptop.sign_work()
    crew.log(padding=200_000)
    crew.laptop.sign_work()
    logbook = crew.bench.logbook
    batches = [signatures.signed_batch(logbook, s) for s in signatures.summaries(logbook)]
    return len(packed_payload(batches))


def measure(tls, options):
    with tempfile.TemporaryDirectory() as name, contextlib.closing(Crews(Path(name))) as crews:
        ours, theirs = crews("ours theirs")
        database, files = crews.folder / "hub.sqlite", certificate(crews.folder) if tls else ()
        for crew in (ours, theirs):
            Hub(HubStore(database)).enrol(crew.key, "crew")
        useful, expected = work(ours) + work(theirs), ours.work | theirs.work
        with hub_process(database, tls=files) as (_process, url):
            authority = files[0] if tls else None
            theirs.sync(url, authority=authority)
            with Relay(url, RATE, cut_seconds=CUT_SECONDS, **options) as relay:
                command = [sys.executable, "-m", "fieldkit", "sync", relay.url, "--trust"]
                command += ["--ca", authority] * tls
                done, seconds = timed(
                    lambda: subprocess.run(command, env=os.environ | ours.env, capture_output=True)
                )
            theirs.sync(url, trusting=True, authority=authority)
        whole = done.returncode == 0 and ours.work == theirs.work == expected
        return useful, seconds, relay.cuts, "" if whole else f"; FAILED {done.stderr.decode()}"


def main():
    with ThreadPoolExecutor(len(LINKS)) as pool:
        runs = {name: pool.submit(measure, *link[:2]) for name, link in LINKS.items()}
        for name, run in runs.items():
            useful, seconds, cuts, failure = run.result()
            share, target = useful / (RATE * seconds), LINKS[name][2]
            figure = (
                f"{share:.0%} of the link ({useful / 1000:.0f} kB, {seconds:.0f} s, {cuts} cuts)"
            )
            report(name, figure + failure, f"{target:.0%}", share >= target and not failure)


if __name__ == "__main__":
    main()
