"""A plan for when the laptop is dead: as a printed card, as DOT, and as an S1000D procedure."""

import re
import textwrap

from fieldkit.catalog import Catalog
from fieldkit.diagnosis.plan import Plan
from fieldkit.i18n import _, language
from fieldkit.reports.pages import printable, render
from fieldkit.reports.procedure import numbered_steps
from fieldkit.reports.tree_drawing import tree_drawings
from fieldkit.workbench.briefing import verify_briefing

_SHAPES = {"check": "box", "replace": "box, style=filled", "end": "ellipse"}


def _instruments(catalog: Catalog, plan: Plan) -> dict[str, str]:
    checks = (catalog.check[str(node.id)] for node in plan.nodes if node.kind == "check")
    return {name: catalog.instrument[name].title for check in checks for name in check.instruments}


def card_html(catalog: Catalog, plan: Plan) -> str:
    steps = numbered_steps(catalog, plan)
    return render(
        "card.html",
        catalog=catalog,
        minutes=f"{plan.expected_minutes:.1f}",
        instruments=", ".join(_instruments(catalog, plan).values()),
        steps=steps,
        verify=verify_briefing(catalog),
        charts=tree_drawings(steps),
    )


def card_s1000d(catalog: Catalog, plan: Plan) -> str:
    """A fault isolation data module of Issue 5.0. Its code is made up from the catalog's id."""
    return render(
        "s1000d.xml",
        catalog=catalog,
        model=re.sub("[^A-Z0-9]", "", catalog.id.upper())[:14].ljust(2, "X"),
        country={"uk": "UA"}.get(language(), "US"),
        instruments=_instruments(catalog, plan),
        steps=numbered_steps(catalog, plan),
        verify=verify_briefing(catalog),
    )


def _quoted(*texts: str) -> str:
    """Graphviz reads both backslashes and HTML entities in a quoted label."""
    lines = (line for text in texts for line in textwrap.wrap(printable(text), 30))
    escaped = (re.sub(r'["\\]', r"\\\g<0>", line).replace("&", "&amp;") for line in lines)
    return '"' + "\\n".join(escaped) + '"'


def card_dot(catalog: Catalog, plan: Plan) -> str:
    lines = [f"label={_quoted(catalog.title)}", "labelloc=t", 'node [fontname="sans-serif"]']
    for step in numbered_steps(catalog, plan):
        label = _quoted(f"{step.number}. {step.briefing.title}", step.briefing.limits)
        lines.append(f"s{step.number} [label={label}, shape={_SHAPES[step.kind]}]")
        failed = _("FAIL") if step.kind == "check" else _("not fixed")
        for target, word in ((step.on_fail, failed), (step.on_pass, _("PASS"))):
            if target:
                lines.append(f"s{step.number} -> s{target} [label={_quoted(word)}]")
    return "digraph plan {\n" + "".join(f"    {line};\n" for line in lines) + "}\n"
