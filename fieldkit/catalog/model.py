"""One type of equipment: its subsystems, how they feed each other, and its checks."""

import math
from collections import Counter
from functools import cached_property
from typing import Annotated, Literal, Self

from pydantic import Field, PrivateAttr

from fieldkit.catalog.fields import (
    Amount,
    Chance,
    Day,
    ErrorRate,
    Factors,
    Flag,
    Id,
    Named,
    Nodes,
    Positive,
    Text,
    TomlTable,
)
from fieldkit.catalog.links import Feeds, Links
from fieldkit.catalog.measure import Measure
from fieldkit.catalog.origins import Origins
from fieldkit.catalog.pictures import MISSING, PictureSource, UnusablePicture
from fieldkit.catalog.report import ReportItem
from fieldkit.i18n import localised

FORMAT = 2
MOST_MODULES = 1000


class Instrument(Named):
    cost: Amount = 0
    reliability: Annotated[Positive, Field(le=1)] = 1
    """Metrological reliability: the chance that it is within its tolerance."""


class Setup(Named):
    """Work that a step needs first. Without a group or a restore, it is done once per job."""

    minutes: Amount
    instructions: Text = ""
    warning: Text = ""
    """Must be acknowledged before the work."""
    group: Id | None = None
    """Format 2. Set-ups of one group exclude each other, and are done again at each change."""
    restore: Text = ""
    """Format 2. How to undo it, which is done before the whole unit is tested."""
    restore_minutes: Amount = 0
    """Format 2. How long that takes."""

    @property
    def lasting(self) -> bool:
        """Whether it holds to the end of the job."""
        return self.group is None and not self.restore


class Mode(Named):
    """An operating mode, such as receive or transmit."""


class Symptom(Named):
    causes: tuple[Id, ...]
    """The subsystems whose fault can show this way."""
    codes: tuple[Id, ...] = ()
    """Format 2. The fault codes that the unit shows for it, such as E04."""


class Part(TomlTable):
    """A group of like parts."""

    part: Text
    """The group's name."""
    quantity: Amount = 1
    failure_rate: Amount | None = None
    """Of one part, per 10^6 hours. If absent, the catalog's `part_rate`."""
    factors: Factors = {}  # noqa: RUF012 - pydantic copies defaults
    """Correction factors for this group alone, by name."""


class Life(TomlTable):
    """The distribution of a subsystem's life."""

    law: Literal["dn", "weibull", "exponential", "parallel"]
    """`parallel` is G(t) = (1 - exp(-alpha t))^n, the life of the last of n like paths."""
    mean_hours: Positive
    cv: Positive | None = None
    """For `dn`: the coefficient of variation."""
    shape: Positive | None = None
    """For `weibull`: the shape. For `parallel`: n."""


class Prices(TomlTable):
    """What work on a subsystem costs, in any one currency."""

    part: Amount = 0
    """A new part."""
    replacement: Amount = 0
    """The work of fitting it."""
    planned_replacement: Amount | None = None
    """The work of fitting it at a planned time, if that differs."""
    service: Amount = 0
    """Preventive work that renews it without a new part."""
    replace_chance: Chance = 0
    """The chance that a service needs a new part too."""
    restoration: Amount | None = None
    """Repairing it after a failure, instead of replacing it."""
    opening: Amount = 0
    """Opening the unit, finding the fault and closing it."""


class Subsystem(Named):
    failure_rate: Amount | None = None
    """Failures per 10^6 operating hours. If absent, it follows from `parts` or `life`."""
    prior_failures: Positive | None = None
    """Overrides the catalog's `prior_failures`."""
    repair_minutes: Amount
    inputs: tuple[Id, ...] = ()
    """What feeds it in every mode; loops are allowed."""
    mode_inputs: dict[Id, tuple[Id, ...]] = Field(default_factory=dict)
    """What else feeds it, by mode."""
    any_inputs: tuple[Id, ...] = ()
    """Format 2. Redundant feeds: it is starved only when all of them are."""
    setups: tuple[Id, ...] = ()
    """Format 2. What replacing it needs."""
    was: tuple[Id, ...] = ()
    """Format 2. Earlier ids, whose history is now this subsystem's."""
    changed: Day | None = None
    """Format 2. The day of a redesign. Only history from this day on teaches its rate and life."""
    count: Annotated[int, Field(strict=True, ge=1, le=MOST_MODULES)] = 1
    """Format 2. How many like modules it stands for. Its rate, parts and life are those of one."""
    swap: Flag = False
    """May be replaced on suspicion, as a test."""
    setting: Flag = False
    """A switch, jumper or menu option: it is corrected, and needs no spare."""
    part_number: str = ""
    instructions: Text = ""
    """How to replace it."""
    warning: Text = ""
    """Must be acknowledged before replacing it."""
    picture: Id | None = None
    """Format 2. A PNG or JPEG file in the catalog's folder, shown when it is replaced."""
    spot: tuple[Chance, ...] | None = None
    """Format 2. Where it is in the picture: [x, y], from 0 to 1, from the top left corner."""
    parts: tuple[Part, ...] = ()
    factors: Factors = Field(default_factory=dict)
    """Correction factors for its `parts`, by name."""
    life: Life | None = None
    parameter: Id | None = None
    """The measured check that is its defining parameter."""
    service_level: Annotated[Positive, Field(lt=1)] | None = None
    """The wear at which an inspection calls for service."""
    service: Text = ""
    """How to service it."""
    prices: Prices = Field(default_factory=Prices)

    @property
    def spare_number(self) -> str:
        """Its part number, however it is spelt."""
        return " ".join(self.part_number.upper().split())


class Fault(Named):
    """Format 2. One way in which a subsystem fails."""

    subsystem: Id
    share: Chance
    """Of the subsystem's rate. What the shares leave is its ordinary failure."""
    loads: tuple[Id, ...] = ()
    """It drags these down: checks respond as if they were faulty too, yet they are good."""
    destroys: tuple[Id, ...] = ()
    """These really fail too, and a new one fails again while this fault remains."""
    shows: dict[Id, Id] = Field(default_factory=dict)
    """Per check: pass, fail, low, high or a named outcome. It overrules the wiring."""


class Check(Named):
    at: Id | None = None
    """Fails when this subsystem, or anything that feeds it at any distance, is faulty."""
    detects: tuple[Id, ...] | None = None
    """Instead of `at`: fails when one of exactly these is faulty."""
    mode: Id | None = None
    minutes: Amount
    instruments: tuple[Id, ...] = ()
    setups: tuple[Id, ...] = ()
    false_pass: ErrorRate = 0
    """The chance that it passes when it should fail."""
    false_fail: ErrorRate = 0
    """The chance that it fails when it should pass."""
    measure: Measure | None = None
    """If absent, the technician judges."""
    report: ReportItem | None = None
    """Format 2. The field, bit or code that answers it, when the unit is connected."""
    node: Nodes = ()
    """Format 2. What it measures in a netlist: a node, a pair of nodes, or a source's current."""
    hertz: Positive | None = None
    """Format 2. The frequency at which a netlist's AC reading is taken; 1000 if absent."""
    outcomes: tuple[Id, ...] = ()
    """Format 2. The results of a judged check that has several; the first is the healthy one."""
    outcome_names: dict[Id, Text] = Field(default_factory=dict)
    """Format 2. What people call each of those results."""
    requires: tuple[Id, ...] = ()
    """Format 2. It is made only when the latest result of each of these checks is a pass."""
    was: tuple[Id, ...] = ()
    """Format 2. Earlier ids, whose readings are now this check's."""
    where: Text = ""
    """Where to probe or look."""
    state: Text = ""
    """The state that the unit must be in."""
    instructions: Text = ""
    """What to do, and for a judged check what passes."""
    warning: Text = ""
    """Must be acknowledged before the check."""
    picture: Id | None = None
    """Format 2. A PNG or JPEG file in the catalog's folder, shown with the check."""
    spot: tuple[Chance, ...] | None = None
    """Format 2. Where to look in the picture: [x, y], from 0 to 1, from the top left corner."""

    @property
    def results(self) -> tuple[str, ...]:
        """The outcomes that it can have, the healthy one first."""
        return self.outcomes or (self.measure.results if self.measure else ("pass", "fail"))

    @property
    def reference(self) -> str | None:
        """The check whose reading its limits are relative to."""
        return self.measure.relative_to if self.measure else None

    def covered_by(self, word: str) -> tuple[str, ...]:
        """The outcomes that a word stands for. `fail` covers all but the healthy one."""
        if word in self.results:
            return (word,)
        return {"pass": self.results[:1], "fail": self.results[1:]}.get(word, ())

    def outcome_title(self, outcome: str) -> str:
        """What people call one of its named outcomes."""
        return localised(self.outcome_names.get(outcome, "")) or outcome


class Catalog(Named):
    format: Literal[1, 2]
    revision: str = ""
    """The catalog's own revision."""
    hardware: Text = ""
    """The hardware revisions that it is for."""
    description: Text = ""
    """Its source, and how far its figures can be trusted."""
    verify_minutes: Amount = 0
    """The test of the whole unit after each replacement."""
    verify: Text = ""
    """How to do that test."""
    no_fault: ErrorRate = 0
    """The chance that a unit brought in is healthy."""
    prior_failures: Positive = 1
    """How many observed failures the catalog's rates are worth."""
    learned_through: dict[str, Amount] = Field(default_factory=dict)
    """Per unit, the operating hours up to which its history is already in these rates."""
    factors: Factors = Field(default_factory=dict)
    """Correction factors for all `parts`, by name."""
    part_rate: Positive = 1
    """Failures per 10^6 hours of a part that states no rate, so that shares follow the counts."""
    hours_per_day: Annotated[Positive, Field(le=24)] | None = None
    """Format 2. For equipment with no hour meter: its hours follow from the calendar."""
    inspection_hours: Positive | None = None
    """Operating hours between inspections."""
    inspection_price: Amount = 0
    instruments: tuple[Instrument, ...] = Field((), alias="instrument")
    setups: tuple[Setup, ...] = Field((), alias="setup")
    modes: tuple[Mode, ...] = Field((), alias="mode")
    symptoms: tuple[Symptom, ...] = Field((), alias="symptom")
    subsystems: tuple[Subsystem, ...] = Field(alias="subsystem", min_length=1)
    faults: tuple[Fault, ...] = Field((), alias="fault")
    checks: tuple[Check, ...] = Field((), alias="check")

    _source: str = PrivateAttr("")
    _origins: Origins = PrivateAttr(default_factory=Origins)
    _pictures: PictureSource | None = PrivateAttr(None)

    def __hash__(self) -> int:
        return hash(self._source)

    @property
    def source(self) -> str:
        """The TOML that it was read from, with a copy of what it takes from other files."""
        return self._source

    @property
    def origins(self) -> Origins:
        """Which of its entries come from assemblies, and which of those are alike."""
        return self._origins

    @property
    def pictures(self) -> PictureSource | None:
        """Where its pictures are kept."""
        return self._pictures

    @cached_property
    def picture_names(self) -> list[str]:
        steps: list[Subsystem | Check] = [*self.subsystems, *self.checks]
        return [*dict.fromkeys(step.picture for step in steps if step.picture)]

    def with_pictures(self, pictures: PictureSource) -> Self:
        """The same catalog, with its pictures taken from there."""
        if not self.picture_names:
            return self
        catalog = self.model_copy()
        catalog._pictures = pictures
        return catalog

    def read_picture(self, name: str) -> bytes:
        """The content of a picture's file. Raises `UnusablePicture`."""
        if self._pictures is None:
            raise UnusablePicture(MISSING, name)
        return self._pictures.read(name)

    @cached_property
    def subsystem(self) -> dict[str, Subsystem]:
        return {subsystem.id: subsystem for subsystem in self.subsystems}

    @cached_property
    def heirs(self) -> dict[str, tuple[str, ...]]:
        """For each id that some `was` lists, the subsystems that list it. It may still exist."""
        heirs: dict[str, tuple[str, ...]] = {}
        for subsystem in self.subsystems:
            for earlier in subsystem.was:
                heirs[earlier] = (*heirs.get(earlier, ()), subsystem.id)
        return heirs

    @cached_property
    def same_spare(self) -> dict[str, list[str]]:
        """For each subsystem, itself and those of its likes that have the same part number."""
        groups: dict[object, list[str]] = {}
        for part in self.subsystems:
            first = self.origins.alike("subsystem", part.id)[0]
            groups.setdefault((first, part.spare_number, part.setting), []).append(part.id)
        return {name: group for group in groups.values() for name in group}

    @cached_property
    def check(self) -> dict[str, Check]:
        return {check.id: check for check in self.checks}

    @cached_property
    def renamed_checks(self) -> dict[str, str]:
        """Today's id by each earlier one that only one check lists, and that no check has."""
        pairs = [(old, c.id) for c in self.checks for old in c.was if old not in self.check]
        times = Counter(old for old, _now in pairs)
        return {old: now for old, now in pairs if times[old] == 1}

    @cached_property
    def check_position(self) -> dict[str, int]:
        return {check.id: index for index, check in enumerate(self.checks)}

    @cached_property
    def fault(self) -> dict[str, Fault]:
        return {fault.id: fault for fault in self.faults}

    @cached_property
    def instrument(self) -> dict[str, Instrument]:
        return {instrument.id: instrument for instrument in self.instruments}

    @cached_property
    def setup(self) -> dict[str, Setup]:
        return {setup.id: setup for setup in self.setups}

    @cached_property
    def mode(self) -> dict[str, Mode]:
        return {mode.id: mode for mode in self.modes}

    @cached_property
    def symptom(self) -> dict[str, Symptom]:
        return {symptom.id: symptom for symptom in self.symptoms}

    @cached_property
    def links(self) -> Links:
        return Links({s.id: Feeds(s.inputs, s.mode_inputs, s.any_inputs) for s in self.subsystems})

    def detected_by(self, check: Check) -> int:
        """The subsystems whose ordinary failure fails a check; bit i is `subsystems[i]`."""
        if check.at is None:
            return self.links.mask(check.detects or ())
        return self.links.starved_by(check.mode)[self.links.position[check.at]]

    def part_group_rate(self, subsystem: Subsystem, part: Part) -> float:
        """Failures per 10^6 hours of one group of a subsystem's parts, under every factor."""
        base = self.part_rate if part.failure_rate is None else part.failure_rate
        factor = math.prod(math.prod(each.factors.values()) for each in (self, subsystem, part))
        return subsystem.count * part.quantity * base * factor

    @cached_property
    def rates(self) -> dict[str, float]:
        """Each subsystem's failures per 10^6 hours, before anything is learned."""
        return {subsystem.id: self._rate(subsystem) for subsystem in self.subsystems}

    @cached_property
    def _rates_by_law(self) -> dict[str, float]:
        return {s.id: s.count * 1e6 / s.life.mean_hours for s in self.subsystems if s.life}

    @property
    def rates_unlike_laws(self) -> list[str]:
        """The subsystems whose rate is more than 5% from that of their life law."""
        by_law = self._rates_by_law.items()
        return [name for name, rate in by_law if abs(self.rates[name] / rate - 1) > 0.05]

    @cached_property
    def long_run_rates(self) -> dict[str, float]:
        """A learned rate is that at the fleet's present ages, so here it gives way to a law."""
        return self.rates | self._rates_by_law if self.learned_through else self.rates

    def _rate(self, subsystem: Subsystem) -> float:
        if subsystem.failure_rate is not None:
            return subsystem.count * subsystem.failure_rate
        if subsystem.life and not subsystem.parts:
            return subsystem.count * 1e6 / subsystem.life.mean_hours
        return sum(self.part_group_rate(subsystem, part) for part in subsystem.parts)
