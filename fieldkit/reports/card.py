"""A plan for when the laptop is dead: as a printed card, as DOT, and as an S1000D procedure.

Each takes the whole plan, and the plans of the symptoms that have their own.
"""

import re
import textwrap
from collections.abc import Iterator, Mapping
from types import MappingProxyType

from fieldkit.catalog import Catalog
from fieldkit.diagnosis.plan import Plan
from fieldkit.i18n import _, language
from fieldkit.present.instructions import how_to_verify
from fieldkit.present.procedure import (
    Conclusion,
    NumberedStep,
    conclusions,
    instruments,
    procedures,
    symptom_index,
)
from fieldkit.reports import printable
from fieldkit.reports.card_pictures import card_pictures
from fieldkit.reports.diagrams import tree_drawings
from fieldkit.reports.pages import render

BySymptom = Mapping[str, Plan]

_NO_PLANS: BySymptom = MappingProxyType({})
_SHAPES = {
    "check": "box",
    "replace": "box, style=filled",
    "adjust": "box, style=filled",
    "verify": "box, style=rounded",
}


def card_html(catalog: Catalog, plan: Plan, by_symptom: BySymptom = _NO_PLANS) -> str:
    found = procedures(catalog, plan, by_symptom)
    steps = [step for procedure in found for step in procedure.steps]
    return render(
        "card.html",
        catalog=catalog,
        instruments=", ".join(instruments(catalog, steps).values()),
        index=symptom_index(catalog, found),
        procedures=found,
        pictures=card_pictures(catalog, [step.instructions for step in steps]),
        misfit=Conclusion.MISFIT,
        how_to_verify=how_to_verify(catalog),
        # A procedure of one step needs no chart.
        charts=[c for p in found if p.steps[1:] or not p.symptom for c in tree_drawings(p.steps)],
    )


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
        instruments=instruments,
        conclusions=conclusions,
    )


def _quoted(*texts: str) -> str:
    """Graphviz reads both backslashes and HTML entities in a quoted label."""
    lines = (line for text in texts for line in textwrap.wrap(printable(text), 40))
    escaped = (re.sub(r'["\\]', r"\\\g<0>", line).replace("&", "&amp;") for line in lines)
    return '"' + "\\n".join(escaped) + '"'


def _dot_step(step: NumberedStep) -> Iterator[str]:
    name, instructions = f"s{step.number}", step.instructions
    label = _quoted(
        f"{step.number}. {instructions.title}",
        *(_("WARNING") + f": {warning}" for warning in instructions.warnings),
        *(f"{label}: {text}" for label, text in instructions.details),
        instructions.limits,
    )
    yield f"{name} [label={label}, shape={_SHAPES[step.kind]}]"
    for conclusion in conclusions([step]):
        words = conclusion.sentence if conclusion is Conclusion.MISFIT else conclusion.title
        yield f"{name}_{conclusion.name} [label={_quoted(words)}, shape=ellipse]"
    for result, target in reversed(step.branches):
        head = f"s{target}" if isinstance(target, int) else f"{name}_{target.name}"
        yield f"{name} -> {head} [label={_quoted(result)}]"


def card_dot(catalog: Catalog, plan: Plan, by_symptom: BySymptom = _NO_PLANS) -> str:
    found = procedures(catalog, plan, by_symptom)
    lines = [f"label={_quoted(catalog.title)}", "labelloc=t", 'node [fontname="sans-serif"]']
    if index := symptom_index(catalog, found):
        label = _quoted(_("Symptom"))
        lines.append(f"start [label={label}, shape=diamond]")
        lines += [f"start -> s{p.steps[0].number} [label={_quoted(title)}]" for title, p in index]
    lines += [line for procedure in found for step in procedure.steps for line in _dot_step(step)]
    return "digraph plan {\n" + "".join(f"    {line};\n" for line in lines) + "}\n"
