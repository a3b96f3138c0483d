"""Laptops for the sync tests, each with a data folder of its own."""

import secrets
import shutil
from hashlib import sha256

from fieldkit.logbook.record import Record
from fieldkit.logbook.statements import BATCH, SignedBatch
from fieldkit.present.sync import notes, refusals
from fieldkit.sync.bundle import header_of, write_bundle
from fieldkit.sync.keys import sign_statement
from fieldkit.workbench import trust
from fieldkit.workbench.bench import Workbench
from fieldkit.workbench.hub_sync import sync_with_hub
from fieldkit.workbench.stick_sync import export_bundle, import_bundles
from fieldkit.workbench.trust import undelivered


def anybody(strangers):
    return True


class Shown:
    """The result of a sync, together with what the user is told about it."""

    def __init__(self, result):
        vars(self).update(vars(result), strangers=result.strangers)
        self.notes, self.refusals = notes(result), refusals(result)


class Crew:
    def __init__(self, home):
        self.home, self.bench = home, Workbench(home)

    @property
    def key(self):
        return trust.this_laptop(self.bench).fingerprint

    @property
    def laptop(self):
        return trust.laptop_of(self.bench)

    @property
    def env(self):
        return {"FIELDKIT_HOME": str(self.home)}

    @property
    def undelivered(self):
        return undelivered(self.bench)

    def ids(self, where="kind NOT GLOB 'local.*'"):
        return {record.id for record in self.bench.logbook.records(where)}

    @property
    def work(self):
        return self.ids("kind NOT GLOB 'sync.*' AND kind NOT GLOB 'local.*'")

    def log(self, count=1, padding=0):
        """Log some hour readings, and give their ids."""
        records = [
            Record.event(
                "reading",
                {"hours": hours, "x": secrets.token_hex(padding)},
                catalog="rig",
                unit="u",
            )
            for hours in range(count)
        ]
        self.bench.logbook.add(*records)
        return {record.id for record in records}

    def enrol(self, *others, designer=False):
        for other in others:
            trust.enrol(self.bench, other.key, designer=designer)

    def write(self, folder=None, **options):
        folder = folder or self.home.parent / secrets.token_hex(6)
        return Shown(export_bundle(self.bench, folder, **options))

    def export(self, folder=None, **options):
        return self.write(folder, **options).written

    def read(self, folder, trusting=False):
        return Shown(import_bundles(self.bench, folder, lambda strangers: trusting))

    def give(self, other, trusting=True):
        """Carry a stick to another laptop, and give its report."""
        return other.read(self.export().parent, trusting)

    def exchange(self, *others):
        """A stick from each of the others, and then one back to each."""
        for other in others:
            other.give(self)
        folder = self.export().parent
        for other in others:
            other.read(folder, trusting=True)

    def sync(self, url, trusting=False, **options):
        return Shown(sync_with_hub(self.bench, url, lambda strangers: trusting, **options))

    def become(self, other):
        """Put a copy of another data folder in place of this one: a clone, or a restore."""
        self.bench.close()
        shutil.rmtree(self.home, ignore_errors=True)
        other.bench.folder()
        shutil.copytree(other.home, self.home)
        return self


class Crews(dict):
    """Makes a laptop when its name is first used. One named `designer...` is a designer's."""

    def __init__(self, folder):
        self.folder = folder

    def __missing__(self, name):
        crew = self[name] = Crew(self.folder / name)
        if name.startswith("designer"):
            trust.this_laptop(crew.bench, name, designer=True)
        return crew

    def __call__(self, names):
        return [self[name] for name in names.split()]

    def close(self):
        for crew in self.values():
            crew.bench.close()


def is_sealed(path):
    return header_of(path).sealed


def batch(key, *lines):
    """A well-signed batch of any lines at all."""
    ids = [sha256(line).hexdigest() for line in lines]
    return SignedBatch(sign_statement(key, BATCH, {"records": ids}), lines)


def bundle_of(folder, key, *batches):
    folder.mkdir(exist_ok=True)
    return write_bundle(folder, key, [batch.statement.signer for batch in batches], lambda: batches)
