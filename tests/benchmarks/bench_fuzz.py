"""Mutated inputs for every reader, under a memory cap. Each must be read or plainly refused."""

import contextlib
import hashlib
import io
import os
import random
import resource
import signal
import sys
import tempfile
import time
import traceback
import zipfile
import zlib
from pathlib import Path

import openpyxl

from fieldkit import Job
from fieldkit.catalog import read_catalog
from fieldkit.catalog.reader import BUNDLED_FOLDER
from fieldkit.errors import FieldkitError
from fieldkit.logbook.record import Record
from fieldkit.quantities import QUANTITIES, parse_hours, parse_reading
from fieldkit.sync import bundle
from fieldkit.sync.encryption import NotAReader, encrypt
from fieldkit.sync.keys import verified_rows
from fieldkit.tables import dates, numbers, read_table
from fieldkit.workbench.bench import Workbench
from fieldkit.workbench.stick_sync import export_bundle
from fieldkit.workbench.trust import laptop_of
from tests.benchmarks.measure import report
from tests.instruments.rig import fed, offline
from tests.instruments.test_decoders import SAMPLES
from tests.support import ROOT

MEMORY_CAP, SECONDS_EACH, SLOWEST = 1_000_000_000, 20, 10
SPLINTERS = [
    *b'nan -inf 1e999 1e-320 0 -1 true [] {} "" " \\ , ; = . OL XFD1048576 <!-- \xff\xfe'.split(),
    *(b"\0", b"\r", b"\n", b"9" * 5000, b"[" * 5000, b"9999999999", "ї\u202e".encode()),
]


def mutated(content, rng):
    content = bytearray(content)
    for _edit in range(rng.choice([1, 1, 2, 5])):
        start, other = rng.randint(0, len(content)), rng.randint(0, len(content))
        pieces = [rng.randbytes(1), rng.choice(SPLINTERS), content[other : other + 40], b""]
        piece = rng.choice(pieces)
        content[start : start + rng.choice([0, len(piece), len(piece), 4])] = piece
    return bytes(content[: rng.randint(0, len(content))] if rng.random() < 0.05 else content)


def mutated_inside(archive, rng):
    """A ZIP that is sound, but for the content of one member."""
    with (
        zipfile.ZipFile(io.BytesIO(archive)) as old,
        zipfile.ZipFile(out := io.BytesIO(), "w") as new,
    ):
        chosen = rng.choice([name for name in old.namelist() if "theme" not in name])
        for name in old.namelist():
            new.writestr(name, mutated(old.read(name), rng) if name == chosen else old.read(name))
    return out.getvalue()


def catalogs(path, rng):
    seeds = [file.read_bytes() for file in BUNDLED_FOLDER.glob("*-*s.toml")]
    seeds.append((BUNDLED_FOLDER / "field-radio.toml").read_bytes())
    while True:
        path.write_bytes(mutated(rng.choice(seeds), rng))
        yield lambda: Job(read_catalog(path)).suspects


def tables(path, rng):
    text = "unit;hours;date;subsystem\nА-1;1 200,5;31.01.2026;fuse\nB;17;01.02.2026;\n"
    book = openpyxl.Workbook()
    for line in text.splitlines():
        book.active.append(line.split(";"))
    book.save(workbook := io.BytesIO())
    seeds = [text.encode(name) for name in ("utf-8", "utf-16", "cp1251")]
    seeds += [workbook.getvalue(), (ROOT / "tests/tables/log.xls").read_bytes()]

    def read():
        table = read_table(path, {name: [name] for name in ("unit", "hours", "date")}, ["hours"])
        return numbers(table, "hours"), "date" in table.columns and dates(table, "date")

    while True:
        inside = rng.random() < 0.3
        path.write_bytes(
            mutated_inside(seeds[3], rng) if inside else mutated(rng.choice(seeds), rng)
        )
        yield read


def quantities(path, rng):
    while True:
        seed = rng.choice(["4,98 V", "498 мВ", "-1.5e3 kΩ", "1 200,5", "O.L"]).encode()
        text = mutated(seed, rng).decode(errors="surrogateescape")
        yield lambda text=text: parse_reading(text, rng.choice([*QUANTITIES]))
        yield lambda text=text: parse_hours(text)


def decoders(path, rng):
    while True:
        model, frame = rng.choice([*SAMPLES.items()])
        yield lambda model=model, frame=frame: fed(offline(model), mutated(frame * 3, rng))


def _plain_mutants(sound, key, rng):
    """Half are signed anew after the change, so that it reaches what lies behind the signature."""
    payload = zlib.decompress(sound[bundle.HEADER_SIZE :], 47)
    while True:
        packed = zlib.compress(inner := mutated(payload, rng), wbits=31)
        header = bundle.signed_header(key, len(packed), len(inner), hashlib.sha256(packed).digest())
        yield header + packed if rng.random() < 0.5 else mutated(sound, rng)


def _sound_bundle(folder):
    """A bundle, and its carrier's key."""
    with contextlib.closing(Workbench(folder / "home")) as bench:
        bench.logbook.add(*(Record.event("reading", {"hours": n}, unit="A") for n in range(3)))
        return export_bundle(bench, folder).written.read_bytes(), laptop_of(bench).key


def _read_bundle(path, key):
    keyring = bundle.Keyring(lambda: [key], path.parent)
    try:
        with bundle.open_bundle(path, keyring) as (_header, batches):
            return [verified_rows(batch) for batch in batches]
    except NotAReader:
        raise FieldkitError from None  # an import words this refusal for all its bundles at once


def bundles(path, rng):
    sound, key = _sound_bundle(path.parent)
    for mutant in _plain_mutants(sound, key, rng):
        path.write_bytes(mutant)
        yield lambda: _read_bundle(path, key)


def sealed_bundles(path, rng):
    """A change is made to the file, to the age stream under a new signature, or inside that."""
    sound, key = _sound_bundle(path.parent)

    def encrypted(plain):
        encrypt([plain], (body := io.BytesIO()).write, [key.public])
        return body.getvalue()

    def signed(body):
        digest = hashlib.sha256(body).digest()
        return bundle.signed_header(key, len(body), 0, digest, bundle.SEALED) + body

    body = encrypted(sound)
    for mutant in _plain_mutants(sound, key, rng):
        outer = [mutated(signed(body), rng), signed(mutated(body, rng))]
        path.write_bytes(signed(encrypted(mutant)) if rng.random() < 0.6 else rng.choice(outer))
        yield lambda: _read_bundle(path, key)


def too_slow(*_arguments):
    raise RuntimeError(f"one input took over {SLOWEST} s")


def fuzz(target, path, seed):
    read = refused = failed = 0
    deadline = time.monotonic() + SECONDS_EACH
    for attempt in target(path, random.Random(seed)):
        signal.alarm(SLOWEST)
        try:
            attempt()
            read += 1
        except FieldkitError:
            refused += 1
        except BaseException:  # a panic in a native library is no Exception
            failed += 1
            traceback.print_exc(limit=-3, file=sys.stdout)
        signal.alarm(0)
        if time.monotonic() > deadline or failed >= 3:
            break
    figure = f"{read} read, {refused} refused, {failed} crashed or hung"
    report(target.__name__, figure, "no crash under a cap of 1 GB", read and not failed)


if __name__ == "__main__":
    resource.setrlimit(resource.RLIMIT_AS, (MEMORY_CAP, MEMORY_CAP))
    signal.signal(signal.SIGALRM, too_slow)
    for target in (catalogs, tables, quantities, decoders, bundles, sealed_bundles):
        with tempfile.TemporaryDirectory() as folder:
            fuzz(target, Path(folder) / "input", int(os.environ.get("FUZZ_SEED", "1")))
