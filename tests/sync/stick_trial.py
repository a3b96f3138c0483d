"""A fleet that uses sticks alone, with a seal, joins, revocations, clones and restores.

Sticks are lost, and are read late and in any order. Plain sets say what each laptop must then hold.
"""

import random
from typing import NamedTuple

from fieldkit.workbench import trust
from fieldkit.workbench.publishing import seal
from tests.sync.crews import is_sealed


class Stick(NamedTuple):
    path: object
    work: set
    """All that its writer held."""
    news: set
    """What its writer had heard of: the seal, and the revoked keys."""
    known: set
    """The keys of which its writer had heard something."""


class StickTrial:
    def __init__(self, crews, seed):
        self.crews, self.rng = crews, random.Random(seed)
        self.designer, self.fleet, self.sticks = crews["designer"], [], []
        self.news, self.copied, self.revoked = {"designer": set()}, set(), []
        self.backup = None
        self.small = self.lacking = 0
        self.join(), self.join()

    def anyone(self):
        return self.rng.choice([self.designer, *self.fleet])

    def write(self, crew):
        # Each laptop has a stick of its own, so that its superseded files go.
        report, news = crew.write(crew.home.with_suffix(".stick")), self.news[crew.home.name]
        assert is_sealed(report.written) or "seal" not in news
        self.small += not report.export.whole
        copy = self.crews.folder / f"{len(self.sticks)}.fkb"
        copy.write_bytes(report.written.read_bytes())
        known = {*crew.laptop.secrecy().readers()}
        self.sticks.append(Stick(copy, crew.work, {*news}, known))
        return self.sticks[-1]

    def read(self, crew, stick):
        before, report = crew.work, crew.read(stick.path, trusting=True)
        assert crew.work >= before
        if crew.key in stick.news:
            assert "seal" not in stick.news or report.for_others, "a revoked laptop has read it"
        elif report.imported:
            self.news[crew.home.name] |= stick.news
            if not crew.work >= stick.work:
                self.lacking += 1
                assert report.ahead, "work is missing, and nothing says so"
                assert crew.key in self.copied or crew.key not in stick.known
        elif report.for_others:
            assert crew.key not in stick.known
        else:
            assert "revoked" in report.errors[0]

    def carry(self, writer, reader):
        self.read(reader, self.write(writer))

    def work(self):
        self.anyone().log(self.rng.randint(1, 3))

    def hand_over(self):
        self.carry(self.anyone(), self.anyone())

    def round_trip(self):
        crew = self.rng.choice(self.fleet)
        self.carry(crew, self.designer), self.carry(self.designer, crew)

    def read_late(self):
        self.read(self.rng.choice([self.anyone(), *self.revoked]), self.rng.choice(self.sticks))

    def seal(self):
        seal(self.designer.bench)
        self.news["designer"].add("seal")

    def new_laptop(self):
        crew = self.crews[f"crew{len(self.news)}"]
        self.news[crew.home.name] = set()
        return crew

    def join(self):
        self.fleet.append(crew := self.new_laptop())
        crew.enrol(self.designer, designer=True), self.designer.enrol(crew)
        self.carry(crew, self.designer)

    def revoke(self):
        crew = self.rng.choice(self.fleet)
        if len(self.fleet) > 2 and crew.key not in self.copied:
            # It delivers first, since late work is refused by design and would never converge.
            self.carry(crew, self.designer)
            trust.revoke(self.designer.bench, crew.key)
            self.news["designer"].add(crew.key)
            self.fleet.remove(crew), self.revoked.append(crew)
            self.read(crew, self.write(self.designer))

    def copy(self, source, target):
        self.copied.add(source.key)
        self.news[target.home.name] = {*self.news[source.home.name]}
        return target.become(source)

    def clone(self):
        self.fleet.append(self.copy(self.rng.choice(self.fleet), self.new_laptop()))

    def back_up_or_restore(self):
        if self.backup:
            self.copy(*self.backup)
            self.backup = None
        else:
            crew = self.rng.choice(self.fleet)
            self.backup = self.copy(crew, self.new_laptop()), crew

    def run(self, steps):
        weights = {self.work: 8, self.hand_over: 6, self.round_trip: 8, self.read_late: 4}
        weights |= {self.seal: 1.5, self.join: 1, self.revoke: 1.5, self.clone: 0.5}
        weights |= {self.back_up_or_restore: 2}
        for step in self.rng.choices([*weights], [*weights.values()], k=steps):
            step()
        laptops = [self.designer, *self.fleet]
        everything = set().union(*(crew.work for crew in laptops))
        # A restored laptop first learns that it lacks work, then says so, and then gets it.
        for _round in range(4):
            if all(crew.work >= everything for crew in laptops):
                break
            for crew in self.fleet:
                self.carry(crew, self.designer), self.carry(self.designer, crew)
        assert all(crew.work >= everything for crew in laptops), "the fleet has not converged"
