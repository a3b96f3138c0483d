"""The wording of the questions about a repair log, and of the flags that would answer them."""

from collections import Counter
from collections.abc import Mapping, Sequence

from fieldkit.catalog import Catalog
from fieldkit.i18n import N_, _, ngettext
from fieldkit.importers.log_proposals import KindsOfWork, SheetHead, UnknownText
from fieldkit.text import harmless, shortened

WIDTH = 79
SHOWN_ROWS = 3

_COLUMN_QUESTIONS = {
    "unit": N_("Which column names the unit? Give several if only together they do."),
    "hours": N_("Which column is the hour meter?"),
    "date": N_("Which column is the date of the failure?"),
    "subsystem": N_("Which column says what failed?"),
}
DATE_ORDERS = {
    "dmy": N_("the day first: 31/01/2024"),
    "mdy": N_("the month first: 01/31/2024"),
    "ymd": N_("the year first: 24-01-31"),
}
DECIMAL_MARKS = {".": N_("a decimal point: 1,234.5"), ",": N_("a decimal comma: 1.234,5")}
REST = {
    "readings": N_("They are no failures of these subsystems. Keep only their hours."),
    "skip": N_("Leave them out, and list them."),
    "stop": N_("Stop, and store nothing."),
}
SEVERAL = {
    "each": N_("Each of those subsystems failed."),
    "first": N_("Only the first one failed."),
}


def _cut(text: str, width: int) -> str:
    return shortened(harmless(" ".join(text.split())), width)


def preview(head: SheetHead) -> list[str]:
    """A sheet's first rows, turned on their side, so that any number of columns fits."""
    sheet = head.sheet
    lines = [_("{source}, {place}:", source=sheet.source, place=sheet.place(head.header.line))]
    width = min(max(map(len, head.cells), default=0), 28)
    for number, (header, texts) in enumerate(head.cells.items(), 1):
        start = f"{number:3}  {_cut(header, 28):{width}}  "
        cells = " | ".join(_cut(text, 30) for text in texts[:SHOWN_ROWS])
        lines.append(shortened(start + cells, WIDTH))
    return lines


def column_question(key: str) -> str:
    return _(_COLUMN_QUESTIONS[key])


def column_hint(head: SheetHead, proposal: Sequence[str]) -> str:
    numbers = {header: number for number, header in enumerate(head.cells, 1)}
    offered = " + ".join(f'{numbers[name]} "{_cut(name, 30)}"' for name in proposal)
    return with_proposal(_("Type its number, or 0 for none."), offered)


def with_proposal(hint: str, proposal: object) -> str:
    return f"{hint} " + _("[Enter = {proposal}]", proposal=proposal) if proposal else hint


def numbered(labels: Sequence[str]) -> list[str]:
    """A list to choose from, in as many columns as fit."""
    items = [f"{number:3}  {_cut(label, 73)}" for number, label in enumerate(labels, 1)]
    width = max(map(len, items)) + 1
    across = WIDTH // width if len(items) > 4 else 1
    rows = (items[first : first + across] for first in range(0, len(items), across))
    return ["".join(item.ljust(width) for item in row).rstrip() for row in rows]


def subsystem_labels(catalog: Catalog) -> list[str]:
    return [_cut(subsystem.title, 32) for subsystem in catalog.subsystems]


def _rows(count: int) -> str:
    return ngettext("{count} row", "{count} rows", count)


def kind_labels(kinds: KindsOfWork) -> list[str]:
    return [f"{_cut(text, 40)} ({_rows(count)})" for text, count in kinds.counts]


def unknown_lines(unknown: UnknownText) -> list[str]:
    words = {"text": _cut(unknown.word or unknown.pattern, 56), "rows": _rows(unknown.rows)}
    if not unknown.word:
        return ['"{text}" ({rows})'.format(**words)]
    examples = (f"    {_cut(text, WIDTH - 4)}" for text in unknown.examples)
    return [_('Texts with "{text}" ({rows}), such as:', **words), *examples]


def rest_lines(texts: Counter[str]) -> list[str]:
    title = _("Rows that still name no subsystem: {count}, such as:", count=texts.total())
    return [title, *(f"    {_cut(text, WIDTH - 4)}" for text, _count in texts.most_common(3))]


def several_lines(texts: Mapping[str, Sequence[str]]) -> list[str]:
    title = _("Texts that name several subsystems: {count}, such as:", count=len(texts))
    examples = (f"{_cut(text, 45)}: {', '.join(texts[text])}" for text in [*texts][:3])
    return [title, *(f"    {_cut(example, WIDTH - 4)}" for example in examples)]


def advice(flags: str, open_: Sequence[tuple[str, Sequence[str]]]) -> str:
    """The flags that seem right, and for each open question the flags to choose from."""
    lines = []
    if flags:
        lines += [_("These flags seem to fit. Check them, and give them in place of yours:")]
        lines += [f"  {flags}"]
    for question, choices in open_:
        lines += [question, *(f"  {choice}" for choice in choices)]
    closing = _("On a terminal, fieldkit asks instead. To keep the flags, add --save-profile NAME.")
    return "\n".join([*lines, closing])
