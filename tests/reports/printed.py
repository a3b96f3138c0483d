"""A technician who has only the printed steps, and a unit that notices every unsafe one."""

import html
import re
from typing import NamedTuple
from xml.etree import ElementTree

from tests.diagnosis import manuals

TEST = "Verify the whole unit"
ENDINGS = {
    "The unit is repaired": "Repaired",
    "No fault was found": "No fault found",
    "This procedure has not found": "Escalate",
    "The results do not fit": "Does not fit",
}


class Printed(NamedTuple):
    title: str
    warnings: list
    lines: list
    onward: dict
    """Per result, the key of the next step or the words of an ending."""


def read_html(text):
    """The steps by key, and the first step by symptom, where None is an unknown one."""

    def target(words):
        return match[1] if (match := re.search(r"Go to (\d+)", words)) else words

    def found(pattern, within):
        return re.findall(pattern, html.unescape(within), re.S)

    steps = {
        key: Printed(
            found("<h3>(.*?)</h3>", body)[0],
            found("<b>WARNING</b> (.*?)</p>", body),
            [": ".join(pair) for pair in found("<dt>(.*?)</dt><dd>(.*?)</dd>", body)],
            {word: target(to) for word, to in found("<p>([^<]*) <b>(.*?)</b></p>", body)},
        )
        for key, body in re.findall(r'id="step-(\d+)">(.*?)</section>', text, re.S)
    }
    starts = {name: target(rest) for name, rest in found("<tr><td>(.*?)</td>(.*?)</tr>", text)}
    return steps, starts | {None: starts.pop("None of these, or unknown", "1")}


def read_s1000d(text):
    module, steps, starts = ElementTree.fromstring(text.encode()), {}, {}
    for procedure in module.iter("faultIsolationProcedure"):
        name = procedure.findtext("faultDescr/descr", "Unknown")
        first = procedure.find(".//isolationStep").get("id")
        starts[None if name.startswith("Unknown") else name] = first
    ends = {}
    for end in module.iter("isolationProcedureEnd"):
        words = end.findtext("action")
        ends[end.get("id")] = starts[None] if "for an unknown symptom" in words else _ending(words)
    for step in module.iter("isolationStep"):
        onward = {
            {"yesAnswer": "PASS", "noAnswer": "FAIL"}.get(e.tag, e.text): ends.get(to, to)
            for e in step.iter()
            if (to := e.get("nextActionRefId"))
        }
        texts = ([e.text for e in step.iter(tag)] for tag in ("warningAndCautionPara", "action"))
        steps[step.get("id")] = Printed(step.findtext("title"), *texts, onward)
    return steps, starts


def _ending(sentence):
    return next((word for start, word in ENDINGS.items() if sentence.startswith(start)), sentence)


def read_dot(text):
    labels = dict(re.findall(r'^ +(\w+) \[label="(.*)", shape', text, re.M))
    arrows = re.findall(r'(\w+) -> (\w+) \[label="(.*)"', text)

    ends = {key: _ending(label).replace("Go to ", "s") for key, label in labels.items()}

    def onward(tail):
        ways = {word.replace("\\n", " "): head for at, head, word in arrows if at == tail}
        return {word: ends[head] if "_" in head else head for word, head in ways.items()}

    steps = {}
    for key, label in labels.items():
        if re.fullmatch(r"s\d+", key):
            title, *lines = label.split("\\n")
            warnings = [line[9:] for line in lines if line.startswith("WARNING: ")]
            steps[key] = Printed(title.partition(". ")[2], warnings, lines, onward(key))
    starts = onward("start")
    return steps, starts | {None: starts.pop("None of these, or unknown", "s1")}


class Unit:
    """With `erratic`, its results are drawn at random, which takes the ways that no fault does."""

    def __init__(self, catalog, subsystem, fault, rng, erratic=False):
        self.catalog, self.fault, self.rng, self.erratic = catalog, fault, rng, erratic
        self.broken = manuals.broken_parts(subsystem, fault)
        self.holds, self.warned = frozenset(), ()
        self.latest, self.read, self.ways = {}, set(), {}
        self.passed_test, self.titles = False, []

    def follow(self, steps, key):
        """Do what each step says and no more, and give the ending."""
        while key in steps:
            step = steps[key]
            self.titles.append(step.title)
            self.passed_test = False
            results = self._do(step)
            key = next(step.onward[word] for word in (*results, "DONE") if word in step.onward)
        assert self.passed_test == (key in ("Repaired", "No fault found"))
        return key

    def _do(self, step):
        catalog, (verb, _colon, name) = self.catalog, step.title.partition(": ")
        if verb == TEST:
            return self._test(step)
        entries = catalog.checks if verb == "Check" else catalog.subsystems
        entry = next(entry for entry in entries if entry.title == name)
        for setup in catalog.setups:
            if any(re.match(rf"First: {re.escape(setup.title)}($|\. )", s) for s in step.lines):
                self.holds, _minutes = manuals.set_up(catalog, self.holds, [setup.id])
            assert setup.id in self.holds or f"As before: {setup.title}" not in step.lines
        assert self.holds >= set(entry.setups)
        due = [catalog.setup[name] for name in entry.setups if name not in self.warned]
        assert {english(e.warning) for e in [*due, entry]} - {""} <= set(step.warnings)
        self.warned = entry.setups or self.warned
        if verb == "Check":
            return self._check(entry)
        labels = [line.partition(":")[0] for line in step.lines]
        assert "Put back" not in labels or "Do" in labels[: labels.index("Put back")]
        self.broken = manuals.after_replacing(entry.id, self.broken, self.fault)
        self.read, self.warned = set(), ()
        return self._test(step) if f"Then: {TEST}" in step.lines else []

    def _check(self, check):
        assert all(self.latest.get(name) == "pass" for name in check.requires)
        assert check.reference in (None, *self.read)
        ways = manuals.possible_outcomes(self.catalog, check, self.broken, self.fault)
        ways = ways or ["low"]  # where only an open circuit passes
        if self.erratic:
            ways = [self.rng.choice(["pass", *check.results[1:]])]
        if self.ways.get(check.id) not in ways:
            self.ways[check.id] = self.rng.choice(ways)
        outcome = self.latest[check.id] = self.ways[check.id]
        self.read.add(check.id)
        if outcome == "pass":
            return ["PASS", "within limits", *map(check.outcome_title, check.outcomes[:1])]
        return ["FAIL", f"too {outcome}", check.outcome_title(outcome)]

    def _test(self, step):
        setups = [self.catalog.setup[name] for name in self.holds]
        assert all(f"Put back: {english(s.restore)}" in step.lines for s in setups if s.restore)
        self.holds, self.warned = manuals.verified(self.catalog, self.holds)[0], ()
        self.passed_test = self.rng.random() < 0.3 if self.erratic else not self.broken
        return ["PASS" if self.passed_test else "FAIL"]


def english(text):
    return text if isinstance(text, str) else text["en"]
