"""Block diagrams in DOT and Mermaid, as people write them."""

import json
import re

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from fieldkit import Job, load_catalog
from fieldkit.errors import FieldkitError
from fieldkit.importers.diagram import outline_of
from fieldkit.importers.dot import read_dot
from fieldkit.importers.mermaid import read_mermaid
from fieldkit.importers.outline_sources import read_outline
from tests.support import ROOT

pytestmark = pytest.mark.filterwarnings("ignore::DeprecationWarning:pydot")


def dot(body):
    return outline_of(read_dot(f"digraph G {{\n{body}\n}}", "d.dot"), "d.dot")


def mermaid(body):
    return outline_of(read_mermaid(f"flowchart LR\n{body}\n", "d.mmd"), "d.mmd")


def wiring(outline):
    """Such as "a b<a c<a,b": each subsystem, and what feeds it."""
    entries = sorted(outline.document["subsystem"], key=lambda entry: entry["id"])
    return " ".join(f"{e['id']}<{','.join(sorted(e['inputs']))}".rstrip("<") for e in entries)


def label(outline):
    first = outline.document["subsystem"][0]
    return first.get("name", first["id"])


BOARD = "subgraph cluster_x { p -> q; p -> r }"


@pytest.mark.parametrize(
    ("body", "expected"),
    [
        ('a -> "b" -> c; a -> b; c -> c', "a b<a c<b"),
        ("{a b} -> c -> {d; e}", "a b c<a,b d<c e<c"),
        ("a, b -> c [weight=2; color=red][label=x]", "a b c<a,b"),
        ('a:out:e -> b:"in 1"; "x:y" -> a', "a<x:y b<a x:y"),
        ("a -> subgraph s { b -> c } -> d", "a b<a c<a,b d<b,c"),
        ("subgraph s { b } -> a -> subgraph s { c }", "a<b,c b<a c<a"),
        ("subgraph s { b } a -> subgraph s { c }", "a b<a c<a"),
        ('// a -> z\n# z\n/* z -> a */ a -> b [label="// {"]', "a b<a"),
        ('"node" -> nodes -> "ed" + "ge" -> -1', "-1<edge edge<nodes node nodes<node"),
        ("Мережа -> Блок№1 -> зʼєднувач", "Блок№1<Мережа Мережа зʼєднувач<Блок№1"),
        ("rankdir=LR; graph [a=b]; NODE [shape=box]; {rank=same; a; b}", "a b"),
        ('a -> b [style="dashed, invis"]; a -> c [color=transparent]; a -> d', "a b c d<a"),
        ("a -> b; edge [style=invis]; b -> c; c -> d [style=bold]", "a b<a c d<c"),
        ("{ edge [style=invis]; a -> b } b -> c", "a b c<b"),
        ("edge [dir=back]; { a -> b }", "a<b b"),
        ("a -> b; node [style=invis]; a -> x -> c; c [style=solid]; y -> a", "a b<a c<a"),
        ("a -> b [dir=both]; b -> c [dir=none]; c -> d [arrowhead=none]", "a<b b<a c d"),
        ("a -> b [dir=both, arrowhead=none]", "a<b b"),
        ("j [shape=point]; a -> j [dir=none]; j -> b; j -> c", "a b<a c<a"),
        ("j, k [shape=point]; j -> a, k [dir=none]; k -> b", "a b<a"),
        ('j [label="", width=0]; a -> j; j -> b [arrowhead=none]', "a b<a"),
        ("a -> b; n [shape=note]; n -> a; b -> n2; n2 [shape=note]; t [shape=none]", "a b<a"),
        ('a -> b; subgraph cluster_0 { label="Legend:"; power -> signal }', "a b<a"),
        ("subgraph cluster_key { a } a -> b", "a b<a"),
        ("node [shape=plain]; a -> b; fan; legend", "a b<a fan"),
        (f"compound=true; {BOARD} a -> q [lhead=cluster_x]", "a p<a q<p r<p"),
        (f"compound=true; {BOARD} p -> z [ltail=cluster_x]", "p q<p r<p z<q,r"),
        (f"{BOARD} a -> q [lhead=cluster_x]", "a p q<a,p r<p"),
    ],
)
def test_dot_wiring(body, expected):
    assert wiring(dot(body)) == expected


def test_a_strict_graph_restyles_its_one_arrow():
    text = "strict digraph { a -> b -> c; a -> b [style=invis] }"
    assert wiring(outline_of(read_dot(text, "d"), "d")) == "a b c<b"


@pytest.mark.parametrize(
    ("body", "expected"),
    [
        (r'a [label="Power\nsupply\l"]', "Power supply"),
        (r'a [label="\N of \G: 5\" &amp; \\n"]', r'a of G: 5" & \n'),
        ('a [label="one \\\ntwo"]', "one two"),
        (r'"Two\nlines"', "Two lines"),
        ("a [label=<<b>R</b>F<br/>amp &lt;1&gt;>]", "RF amp <1>"),
        ("a [shape=none label=<<table><tr><td>U1</td><td>ADC</td></tr></table>>]", "U1 ADC"),
        (r'a [shape=Mrecord, label="{<in> in|<f> Mixer \| LO|U3|<out>}"]', "Mixer | LO U3"),
        ('a [label="<f> {x}"]', "<f> {x}"),
        ("a; node [label=Late]; a", "a"),
        ("a [label=One]; a [label=Two]", "Two"),
        ('a [label="", xlabel="Fuse", shape=circle]', "Fuse"),
    ],
)
def test_dot_labels(body, expected):
    assert label(dot(body)) == expected


@pytest.mark.parametrize(
    ("body", "expected"),
    [
        ("a-->b-.->c==>d; d --o e --x f", "a b<a c<b d<c e<d f<e"),
        ("a & b --> c & d", "a b c<a,b d<a,b"),
        ('a -- x-y --> b -->|"p|q"| c -. t .-> d == t ==> e', "a b<a c<b d<c e<d"),
        ("a <--> b o--o c\nd <-- t --> e", "a<b b<a,c c<b d<e e<d"),
        ("a ~~~ b --- c -.- d ----> e", "a b c d e<d"),
        ("rf-amp-->box--->osc:::hot-->Блок", "box<rf-amp osc<box rf-amp Блок<osc"),
        ("a e1@--> b\ne1@{ animate: true }", "a b<a"),
        ("a\n  --> b %% c --> d\n%% e --> f", "a b<a"),
        ("a --> b --> c\nlinkStyle 1 stroke-width:0px", "a b<a c"),
        ("a --> h:::hide --> b\nclassDef hide display: none;", "a b<a"),
        ('a --> b\nstyle a fill:#f9f\nclass a,b x\nclick a "http://x;y"\naccTitle: x', "a b<a"),
        (
            "accDescr {\n x --> y\n}\nending --> classy --> styles",
            "classy<ending ending styles<classy",
        ),
        ("a --- j(( )) --> b & c", "a b<a c<a"),
        ("a --> j@{ shape: f-circ } --> b\nn@{ shape: braces } -.- a", "a b<a"),
        ("a --> S --> z\nsubgraph S [RF]\ndirection TB\np --> q\nend", "a p<a q<p z<q"),
        ("subgraph S\nsubgraph T\np\nend\nq\nT --> q\nend\na --> S", "a p<a q<p"),
        ("subgraph S\np <--> q\nend\na --> S", "a p<a,q q<a,p"),
        ("subgraph S [Spare]\nend\na --> S", "S<a a"),
        ("a --> b\nsubgraph Умовні позначення\nx --> y\nend", "a b<a"),
    ],
)
def test_mermaid_wiring(body, expected):
    assert wiring(mermaid(body)) == expected


def test_every_mermaid_shape():
    shapes = r"[_] (_) ((_)) (((_))) ([_]) [[_]] [(_)] [/_/] [\_\] [/_\] [\_/] {_} {{_}} >_] (-_-)"
    for shape in shapes.split():
        for text in ("I/O board", '"a [b] --> (c); d"'):
            outline = mermaid(f"a{shape.replace('_', text)}-->b")
            assert (label(outline), wiring(outline)) == (text.strip('"'), "a b<a"), shape


@pytest.mark.parametrize(
    ("body", "expected"),
    [
        ("a[Power<br/>supply]", "Power supply"),
        ('a["#quot;R#amp;D#quot; #937; &lt; 5 < 6"]', '"R&D" Ω < 5 < 6'),
        ('a["`**Main**\n_amp_ rf_in`"]', "Main amp rf_in"),
        ("a[fa:fa-bolt Mains]", "Mains"),
        ("a[Fuse (5 A)]", "Fuse (5 A)"),
        ('a@{ shape: cyl, label: "Cells, {4}" }', "Cells, {4}"),
        ("a[One]\na[Two]\na", "Two"),
    ],
)
def test_mermaid_labels(body, expected):
    assert label(mermaid(body)) == expected


def test_what_was_not_taken_as_drawn_is_said():
    body = f"compound=true; {BOARD} n [shape=note]; a -> p [lhead=cluster_x]; a -> z [dir=none]"
    assert [remark.partition(": ")[2] for remark in dot(body).remarks] == [
        "n.",
        "cluster_x.",
        "a - z.",
        "z.",
    ]


FLOW = "flowchart LR\n  a[Підсилювач потужності] --> b\n"
GRAPH = 'digraph {\n  a [label="Підсилювач потужності"]\n  a -> b\n}\n'


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1251"])
@pytest.mark.parametrize(
    ("name", "text"),
    [
        ("d.GV", GRAPH),
        ("d.txt", f"/* drawn\nby hand */\n{GRAPH}"),
        ("d.dot", FLOW),
        ("d", f"---\ntitle: Set\n---\n%%{{init: {{\n}}}}%%\n{FLOW}"),
        ("d.md", f"# Set\n```mermaid\nsequenceDiagram\n```\n\n~~~mermaid\n{FLOW}~~~\ntext"),
        ("d.md", "> ```dot\n" + "".join(f"> {line}\n" for line in GRAPH.splitlines()) + "> ```"),
    ],
)
def test_files_as_they_are_saved(tmp_path, name, text, encoding):
    (path := tmp_path / name).write_text(text, encoding=encoding, newline="\r\n")
    outline = read_outline([path])
    assert (label(outline), wiring(outline)) == ("Підсилювач потужності", "a b<a")


def many(prefix, count, between):
    return between.join(f"{prefix}{number}" for number in range(count))


REFUSED = {
    "dash": ("d.dot", "digraph {\nsubgraph {\na -> b\nrf-amp -> c\n}}", 'line 4: .*"-amp -> c"'),
    "no head": ("d.dot", "digraph {\n{\na -> b\nc -> ;\n}}", "line 4: DOT cannot"),
    "bare words": ("d.dot", "digraph {\na [label=Power supply]\n}", 'line 2: .*"supply]"'),
    "keyword": ("d.dot", "digraph {\na -> node [x=y]\n}", "line 2: DOT cannot"),
    "curly quotes": ("d.dot", "digraph {\n“RF amp” -> b\n}", "line 2: .*straight quotes"),
    "quote": ("d.dot", 'digraph {\na [label="x]\n}', 'line 2: " is never closed'),
    "brace": ("d.dot", "digraph {\na -> b\n", "line 1: { is never closed"),
    "two dashes": ("d.dot", "digraph {\na -- b }", "line 2: write ->"),
    "undirected": ("d.dot", "graph { a -- b }", "no arrowheads"),
    "two graphs": ("d.dot", "digraph { a }\ndigraph { b }", "line 2: a second diagram"),
    "no header": ("d.dot", "a -> b", "must start with"),
    "no nodes": ("d.dot", "digraph {}", "no blocks"),
    "empty": ("d.mmd", "", "no blocks"),
    "long id": ("d.dot", f"digraph {{ {'x' * 200} }}", "at most 190"),
    "deep": ("d.dot", "digraph " + "{" * 5000, "limit of 32 levels"),
    "wide": ("d.dot", f"digraph {{ {many('a', 300, ',')} -> {many('b', 300, ',')} }}", "limit"),
    "other kind": ("d.mmd", "sequenceDiagram\na->>b: hi", 'only a flowchart.*"sequenceDiagram"'),
    "other fenced": ("d.md", "text\n```mermaid\npie\n```", "line 3: only a flowchart"),
    "no fence": ("d.md", "# Notes", "has no diagram"),
    "two fences": ("d.md", f"```mermaid\n{FLOW}```\n" * 2, "at lines 1, 5"),
    "thin arrow": ("d.md", "\n```mermaid\ngraph TD\na -> b\n```", 'line 4: .*"-> b"'),
    "bracket": ("d.mmd", "graph TD\na[One --> b\nc[Two]", "line 2: the flowchart cannot"),
    "spaces": ("d.mmd", "graph TD\nPower supply --> b", "line 2: .*no spaces"),
    "no end": ("d.mmd", "graph TD\nsubgraph S\na", 'line 2: this subgraph has no "end"'),
    "spare end": ("d.mmd", "graph TD\na\nend", 'line 3: this "end"'),
    "deep flow": ("d.mmd", "graph TD\n" + "subgraph S\n" * 5000, "limit of 32 levels"),
    "wide flow": ("d.mmd", f"graph TD\n{many('a', 1001, ' & ')}", "limit of 1000 nodes"),
}


@pytest.mark.parametrize("case", REFUSED)
def test_refusals(run, tmp_path, case):
    name, text, message = REFUSED[case]
    (path := tmp_path / name).write_text(text, encoding="utf-8")
    result = run("catalog", "import", path, "--output", tmp_path / "set.toml", status=1)
    assert re.search(message, result.stderr) and name in result.stderr
    assert not result.stdout and not (tmp_path / "set.toml").exists()


def test_the_deepest_nesting_allowed_is_read():
    assert wiring(dot("subgraph {" * 32 + "a -> b" + "}" * 32)) == "a b<a"


def test_from_a_diagram_to_a_job_and_a_second_import(run, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (diagram := tmp_path / "d.dot").write_text('digraph { label="Lamp"; cell -> switch -> bulb }')
    output = run("catalog", "import", diagram, "--id", "lamp").output
    assert "Wrote lamp.toml." in output and "failure_rate (3)" in output
    job = Job(catalog := load_catalog("lamp.toml"))
    while job.step.kind == "check":
        job.answer("pass" if job.step.id == "cell-out" else "fail")
    assert (catalog.title, job.step.id) == ("Lamp", "switch")
    path = tmp_path / "lamp.toml"
    path.write_bytes(path.read_bytes().replace(b"rate = 10", b"rate = 90", 1))
    (diagram := tmp_path / "d.mmd").write_text("graph LR; cell --> fuse --> switch --> bulb")
    output = run("catalog", "import", diagram, "--id", "lamp", "--force").output
    assert "subsystem switch: inputs: - cell, + fuse" in output
    assert load_catalog("lamp.toml").rates["cell"] == 90
    assert "up to date" in run("catalog", "import", diagram, "--output", path).output


def test_the_dot_of_a_plan_comes_back_with_the_same_arrows(run, tmp_path):
    run("report", "card", "eleven-subsystems", "--output", path := tmp_path / "plan.dot")
    arrows = {*re.findall(r"(?m)^ +(\w+) -> (\w+) ", path.read_text(encoding="utf-8"))}
    subsystems = read_outline([path]).document["subsystem"]
    assert len(arrows) > 20
    assert {(tail, s["id"]) for s in subsystems for tail in s["inputs"]} == arrows


WORDS = st.text("aЇ5\"'[](){}<>|;&#%-=/", min_size=1, max_size=6)
NODES = st.sampled_from("abcd")
LINKS = st.lists(st.tuples(NODES, NODES, st.sampled_from(["one", "both", "unseen"])), max_size=5)


@settings(max_examples=25)
@given(st.lists(WORDS, min_size=4, max_size=4), LINKS)
def test_both_languages_give_back_a_random_graph(words, links):
    labels = dict(zip("abcd", (f"x {word}" for word in words), strict=True))
    attributes = {"one": "", "both": "[dir=both]", "unseen": "[style=invis]"}
    arrows = {"one": "-->", "both": "<-->", "unseen": "~~~"}
    as_dot = [f"{n} [label={json.dumps(t, ensure_ascii=False)}]" for n, t in labels.items()]
    as_dot += [f"{a} -> {b} {attributes[kind]}" for a, b, kind in links]
    entities = str.maketrans({sign: f"#{ord(sign)};" for sign in '"#&<'})
    as_flow = [f'{name}["{text.translate(entities)}"]' for name, text in labels.items()]
    as_flow += [f"{a} {arrows[kind]} {b}" for a, b, kind in links]
    expected = {(a, b) for a, b, kind in links if kind != "unseen" and a != b}
    expected |= {(b, a) for a, b, kind in links if kind == "both" and a != b}
    for outline in (dot("\n".join(as_dot)), mermaid("\n".join(as_flow))):
        subsystems = outline.document["subsystem"]
        assert {s["id"]: s["name"] for s in subsystems} == labels
        assert {(tail, s["id"]) for s in subsystems for tail in s["inputs"]} == expected


PIECES = ["a", "b", "->", "-->", "--", "~~~", "node", "subgraph", "end", *'{}[]()<>=,;:&|"@+\n']


@settings(max_examples=100)
@given(st.lists(st.sampled_from(PIECES), max_size=10))
def test_any_text_is_read_or_refused_by_name(pieces):
    for read in (dot, mermaid):
        try:
            assert read(" ".join(pieces)).document["subsystem"]
        except FieldkitError as error:
            assert re.search(r"d\.(dot|mmd)", str(error))


def test_the_manual_shows_its_example_and_what_the_command_prints(run, tmp_path):
    page = (ROOT / "docs" / "diagrams.md").read_text(encoding="utf-8")
    example = ROOT / "docs" / "examples" / "beacon.dot"
    assert f"```dot\n{example.read_text(encoding='utf-8')}```" in page
    output = run("catalog", "import", example, "--output", tmp_path / "beacon.toml").output
    assert output.splitlines()[1] in page
