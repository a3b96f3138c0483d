"""A plan for when the laptop is dead: as a printed card, as DOT, and as an S1000D procedure.

Each takes the whole plan, and the plans of the symptoms that have their own.
"""

import re
import textwrap
from collections.abc import Iterator, Mapping, Sequence
from types import MappingProxyType

from fieldkit.catalog import Catalog
from fieldkit.diagnosis.plan import Plan
from fieldkit.i18n import _, language
from fieldkit.present.instructions import verify_instructions
from fieldkit.present.procedure import Ending, Procedure, Step, procedures
from fieldkit.reports.pages import printable, render
from fieldkit.reports.tree_drawing import tree_drawings

BySymptom = Mapping[str, Plan]

_NO_PLANS: BySymptom = MappingProxyType({})
_SHAPES = {
    "check": "box",
    "replace": "box, style=filled",
    "adjust": "box, style=filled",
    "verify": "box, style=rounded",
}


def _instruments(catalog: Catalog, steps: Sequence[Step]) -> dict[str, str]:
    checks = (catalog.check[step.id] for step in steps if step.kind == "check")
    return {name: catalog.instrument[name].title for check in checks for name in check.instruments}


def _how_to_verify(catalog: Catalog) -> str:
    return verify_instructions(catalog).details[-1][1]


def _index(catalog: Catalog, found: Sequence[Procedure]) -> list[tuple[str, Procedure]]:
    """Where each symptom starts. Empty if they all start with the whole plan."""
    whole, own = found[0], {procedure.symptom: procedure for procedure in found[1:]}
    rows = [(symptom.title, own.get(symptom.id, whole)) for symptom in catalog.symptoms]
    return [*rows, (_("None of these, or unknown"), whole)] if own else []


def _actions(catalog: Catalog, step: Step) -> list[str]:
    """A step's instructions in the order of the work, for a reader who sees no other step."""
    details = [f"{label}: {text}" for label, text in step.briefing.details]
    before, rest = details[: step.preparations], details[step.preparations :]
    return [
        *before,
        step.briefing.title,
        *rest,
        *[_how_to_verify(catalog)] * (step.kind == "replace"),
    ]


def card_html(catalog: Catalog, plan: Plan, by_symptom: BySymptom = _NO_PLANS) -> str:
    found = procedures(catalog, plan, by_symptom)
    steps = [step for procedure in found for step in procedure.steps]
    return render(
        "card.html",
        catalog=catalog,
        instruments=", ".join(_instruments(catalog, steps).values()),
        index=_index(catalog, found),
        procedures=found,
        misfit=Ending.MISFIT,
        how_to_verify=_how_to_verify(catalog),
        # A procedure of one step needs no chart.
        charts=[c for p in found if p.steps[1:] or not p.symptom for c in tree_drawings(p.steps)],
    )


def _question(step: Step) -> str:
    limits = step.briefing.limits
    if len(step.branches) == 1:
        return _("Is this step done?")
    if step.kind != "check":
        return _("Does the whole unit pass?")
    if limits and step.yes_or_no:
        return _("Is the reading within its limits: {limits}?", limits=limits)
    if limits:
        return _("How does the reading compare with its limits: {limits}?", limits=limits)
    return _("Does the check pass?") if step.yes_or_no else _("What is the result?")


def _endings(steps: Sequence[Step]) -> list[Ending]:
    targets = {branch.target for step in steps for branch in step.branches}
    return [ending for ending in Ending if ending in targets]


def card_s1000d(
    catalog: Catalog, plan: Plan, by_symptom: BySymptom = _NO_PLANS, company: str = ""
) -> str:
    """A fault isolation data module of Issue 5.0. Its code is made up from the catalog's id."""
    unknown_code = "UNKNOWN"
    while unknown_code in catalog.symptom:
        unknown_code += "-0"
    # Every fault code has a procedure, even one that narrows nothing.
    every = {name: by_symptom.get(name, plan) for name in catalog.symptom}
    return render(
        "s1000d.xml",
        catalog=catalog,
        model=re.sub("[^A-Z0-9]", "", catalog.id.upper())[:14].ljust(2, "X"),
        country={"uk": "UA"}.get(language(), "US"),
        company=company.strip() or _("Not stated"),
        unknown_code=unknown_code,
        procedures=procedures(catalog, plan, every),
        instruments=_instruments,
        actions=_actions,
        question=_question,
        endings=_endings,
    )


def _quoted(*texts: str) -> str:
    """Graphviz reads both backslashes and HTML entities in a quoted label."""
    lines = (line for text in texts for line in textwrap.wrap(printable(text), 40))
    escaped = (re.sub(r'["\\]', r"\\\g<0>", line).replace("&", "&amp;") for line in lines)
    return '"' + "\\n".join(escaped) + '"'


def _dot_step(step: Step) -> Iterator[str]:
    name, briefing = f"s{step.number}", step.briefing
    label = _quoted(
        f"{step.number}. {briefing.title}",
        *(_("WARNING") + f": {warning}" for warning in briefing.warnings),
        *(f"{label}: {text}" for label, text in briefing.details),
        briefing.limits,
    )
    yield f"{name} [label={label}, shape={_SHAPES[step.kind]}]"
    for ending in _endings([step]):
        words = _quoted(ending.sentence if ending is Ending.MISFIT else ending.title)
        yield f"{name}_{ending.name} [label={words}, shape=ellipse]"
    for result, target in reversed(step.branches):
        head = f"s{target}" if isinstance(target, int) else f"{name}_{target.name}"
        yield f"{name} -> {head} [label={_quoted(result)}]"


def card_dot(catalog: Catalog, plan: Plan, by_symptom: BySymptom = _NO_PLANS) -> str:
    found = procedures(catalog, plan, by_symptom)
    lines = [f"label={_quoted(catalog.title)}", "labelloc=t", 'node [fontname="sans-serif"]']
    if index := _index(catalog, found):
        label = _quoted(_("Symptom"))
        lines.append(f"start [label={label}, shape=diamond]")
        lines += [f"start -> s{p.steps[0].number} [label={_quoted(title)}]" for title, p in index]
    lines += [line for procedure in found for step in procedure.steps for line in _dot_step(step)]
    return "digraph plan {\n" + "".join(f"    {line};\n" for line in lines) + "}\n"
