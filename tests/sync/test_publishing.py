"""Which revision of a catalog its id stands for, and the warnings about publications."""

import json

import pytest

from fieldkit.catalog.model import FORMAT
from fieldkit.errors import FieldkitError
from fieldkit.logbook.record import Record
from fieldkit.logbook.statements import FORMATS, PUBLICATION
from fieldkit.present.sync import publication_warnings
from fieldkit.workbench import catalogs, trust
from fieldkit.workbench.catalogs import (
    catalog_ids,
    catalog_record,
    find_catalog,
    install_catalog,
    published_catalog,
)
from fieldkit.workbench.publishing import publish
from tests.support import chain


def revision(crew, name="rig"):
    return find_catalog(crew.bench, name).revision


@pytest.fixture
def pair(crews):
    designer, a = crews("designer a")
    a.enrol(designer, designer=True)
    return designer, a


def test_the_newest_revision_wins_in_any_order_of_arrival_and_can_be_an_old_text(pair):
    designer, a = pair
    sticks = []
    for number, name in enumerate(["B", "C", "A", "B"], 1):
        assert publish(designer.bench, chain(revision=name)) == number
        sticks.append(designer.export())
    assert publish(designer.bench, chain(revision="B")) == 4
    assert a.read(sticks[2]).notes == ["Catalog rig is now at revision 3."]
    assert not a.read(sticks[0]).notes
    assert revision(a) == "A" and "rig" in catalog_ids(a.bench)
    a.read(sticks[3])
    assert revision(a) == "B"


def test_only_an_enrolled_designer_publishes(crews):
    designer, a = crews("designer a")
    with pytest.raises(FieldkitError, match="Only a designer"):
        publish(a.bench, chain())
    publish(designer.bench, chain(revision="1"))
    designer.give(a, trusting=True)
    assert "rig" not in catalog_ids(a.bench)
    with pytest.raises(FieldkitError, match="no catalog"):
        revision(a)
    a.enrol(designer, designer=True)
    assert revision(a) == "1"


def test_what_a_revoked_designer_publishes_later_does_not_count(pair, crews):
    designer, a = pair
    publish(designer.bench, chain(revision="1"))
    designer.give(a)
    trust.revoke(a.bench, designer.key)
    publish(designer.bench, chain(revision="2"))
    designer.give(crews["relay"]), crews["relay"].give(a)
    assert revision(a) == "1"


def test_another_crews_catalog_is_not_offered_and_displaces_none(crews):
    a, b, c = crews("a b c")
    a.bench.logbook.add(catalog_record(chain(revision="own")))
    b.bench.logbook.add(catalog_record(chain(revision="foreign")))
    b.give(a), b.give(c)
    assert revision(a) == "own" and "rig" in catalog_ids(a.bench)
    assert revision(c) == "foreign" and "rig" not in catalog_ids(c.bench)


def test_a_publication_hides_a_bundled_catalog_and_takes_turns_with_an_installed_one(
    pair, tmp_path, monkeypatch
):
    designer, a = pair
    (tmp_path / "rig.toml").write_text(chain(revision="bundled").source)
    monkeypatch.setattr(catalogs, "BUNDLED_FOLDER", tmp_path)
    assert revision(a) == "bundled"
    for turn in "12":
        publish(designer.bench, chain(revision=f"published {turn}"))
        designer.give(a)
        assert revision(a) == f"published {turn}"
        install_catalog(a.bench, chain(revision=f"installed {turn}"))
        designer.give(a)
        assert revision(a) == f"installed {turn}"


def test_a_published_id_never_acts_as_a_path(pair, tmp_path):
    designer, a = pair
    publish(designer.bench, chain(id="../escaped", revision="1"))
    designer.give(a)
    assert revision(a, "../escaped") == "1"
    assert not list(tmp_path.rglob("*escaped*"))


@pytest.mark.parametrize(
    "data", [{}, {"text": 7}, {"text": chain(id="other").source}], ids=range(3)
)
def test_a_catalog_record_that_makes_no_sense_is_refused_plainly(crews, data):
    a, b = crews("a b")
    a.bench.logbook.add(Record.fact("catalog", data, catalog="rig"))
    a.give(b)
    with pytest.raises(FieldkitError):
        revision(b)


@pytest.fixture
def publishing(run, tmp_path):
    """Runs `sync publish` on a laptop, for a chain with the given keys."""

    def publish_file(crew, status=0, input=None, **keys):
        (tmp_path / "rig.toml").write_text(chain(**keys).source)
        words = "sync", "publish", tmp_path / "rig.toml"
        return run(*words, env=crew.env, status=status, input=input)

    return publish_file


@pytest.fixture
def designers(crews):
    """Two designers and a crew, who all enrol both designers and all hold revision 1."""
    one, two, a = crews("designer designer2 a")
    for laptop in (one, two, a):
        laptop.enrol(one, two, designer=True)
    publish(one.bench, chain(revision="first"))
    one.give(two), one.give(a)
    return one, two, a


def listed_revision(run, crew):
    listed = json.loads(run("catalog", "list", "--json", env=crew.env).stdout)
    return next(row["revision"] for row in listed if row["id"] == "rig")


def test_two_revisions_with_one_number_are_a_fork_until_a_later_one_settles_it(
    designers, publishing, run, stick
):
    one, two, _a = designers
    for crew in (one, two):
        shown = publishing(crew, revision=crew.key)
        assert "revision 2" in shown.stdout and not shown.stderr
        crew.export(stick)
    named = {f"  revision 2 from {crew.key} ({crew.home.name})" for crew in (one, two)}
    for crew in designers:
        shown = run("sync", "import", stick, env=crew.env).stdout
        (warning,) = publication_warnings(crew.bench, "rig")
        assert "rig has a fork" in warning and named == set(warning.splitlines()[1:3])
        assert warning in shown and warning in run("sync", "status", env=crew.env).stdout
    (chosen,) = {listed_revision(run, crew) for crew in designers}
    assert chosen in warning.splitlines()[1]

    # Even the text that is in use settles it, since a designer has now chosen it.
    shown = publishing(two, revision=chosen)
    assert "rig has a fork" in shown.stderr and "revision 3" in shown.stdout
    two.export(stick)
    for crew in designers:
        assert "fork" not in run("sync", "import", stick, env=crew.env).stdout
        assert publication_warnings(crew.bench, "rig") == []
        assert listed_revision(run, crew) == chosen


@pytest.mark.parametrize(
    ("ones", "twos", "numbers"),
    [
        (["x", "y"], ["z"], [3, 2]),
        (["x"], ["first", "z", "first"], [3, 2]),
        (["x"], ["x"], []),
        (["x", "y"], ["x"], []),
    ],
)
def test_a_longer_branch_hides_no_fork_and_equal_texts_make_none(designers, ones, twos, numbers):
    one, two, a = designers
    for crew, texts in ((one, ones), (two, twos)):
        for text in texts:
            publish(crew.bench, chain(revision=text))
        crew.give(a)
    assert [end.data["number"] for end in published_catalog(a.bench, "rig").fork] == numbers


def test_a_revision_that_does_not_count_here_makes_no_fork_of_its_neighbours(designers, crews):
    one, two, _a = designers
    publish(two.bench, chain(revision="second")), two.give(one)
    publish(one.bench, chain(revision="third"))
    crews["b"].enrol(one, designer=True)
    assert one.give(crews["b"]).notes == ["Catalog rig is now at revision 3."]


@pytest.mark.parametrize("settles", [None, 7, "text", [[]], {"a": 1}])
def test_a_publication_that_settles_nonsense_still_counts(pair, settles):
    designer, a = pair
    publish_unchecked(designer, chain(revision="1").source, settles=settles)
    assert designer.give(a).notes == ["Catalog rig is now at revision 1."] and revision(a) == "1"


def publish_unchecked(designer, text, **more):
    """Publish any text as the next revision of `rig`, as a later fieldkit might."""
    record = Record.fact("catalog", {"text": text}, catalog="rig")
    last = published_catalog(designer.bench, "rig")
    place = {"number": last.newest.data["number"] + 1, "previous": last.newest.id} if last else {}
    designer.bench.logbook.add(record)
    data = {"catalog": "rig", "number": 1, **place, **more}
    designer.laptop.state(PUBLICATION, records=[record.id], **data)


LATER = f'format = {FORMAT + 1}\nid = "rig"\n'


def test_the_last_readable_revision_serves_new_jobs_with_advice_to_upgrade(
    pair, publishing, run, stick
):
    designer, a = pair
    publishing(designer, revision="old"), publishing(designer, revision="readable")
    publish_unchecked(designer, LATER), publish_unchecked(designer, LATER + "# again")
    designer.export(stick)
    shown = run("sync", "import", stick, env=a.env).stdout
    (warning,) = publication_warnings(a.bench, "rig")
    assert warning in shown and "now at" not in shown
    assert warning.startswith("Revision 4 of catalog rig cannot be read on this laptop")
    assert warning.endswith("Upgrade fieldkit.\nNew jobs use revision 2.")
    assert listed_revision(run, a) == "readable"
    job = "diagnose", "rig", "--unit", "R-1", "--hours", 10, "--json"
    assert json.loads(run(*job, env=a.env, status=1).stdout)["kind"] == "check"

    shown = publishing(designer, revision="back")
    assert "Your revision replaces it" in shown.stderr and "revision 5" in shown.stdout
    assert designer.give(a).notes == ["Catalog rig is now at revision 5."]


@pytest.mark.parametrize("text", [LATER, "not TOML", chain(id="other").source], ids=range(3))
def test_an_unreadable_publication_displaces_no_installed_catalog(pair, text):
    designer, a = pair
    publish(designer.bench, chain(revision="published")), designer.give(a)
    install_catalog(a.bench, chain(revision="installed"))
    publish_unchecked(designer, text)
    note, *others = designer.give(a).notes
    assert ["set aside" in other for other in others] == [True] * (text == "not TOML")
    assert "cannot be read" in note and "New jobs" not in note and revision(a) == "installed"


def test_without_a_readable_revision_the_advice_is_to_upgrade(pair, run):
    designer, a = pair
    designer.bench.logbook.add(catalog_record(chain(revision="a draft")))
    publish_unchecked(designer, LATER), designer.give(a)
    assert "Upgrade fieldkit" in run("plan", "rig", env=a.env, status=1).stderr


def test_publishing_format_2_names_the_laptops_that_were_not_seen_to_read_it(crews, publishing):
    designer, a, b, lost, odd = crews("designer a b lost odd")
    designer.enrol(a, b, lost, odd)
    trust.revoke(designer.bench, lost.key)
    assert not publishing(designer, format=1).stderr
    a.give(designer)
    for stated in ("2", 1):
        designer.bench.logbook.add_rows([odd.laptop.state(FORMATS, catalog=stated).row])
    shown = publishing(designer, format=2)
    assert "have not been seen to read" in shown.stderr and "revision 2" in shown.stdout
    assert [crew for crew in crews.values() if crew.key in shown.stderr] == [b, odd]
    b.give(a), odd.give(a), a.give(designer)
    assert not publishing(designer, format=2, revision="B").stderr


@pytest.mark.parametrize(("answer", "status"), [("1\n", 0), ("\n", 1)])
def test_a_terminal_is_asked_before_publishing(crews, publishing, monkeypatch, answer, status):
    monkeypatch.setattr("fieldkit.cli.commands.sync._can_ask", lambda: True)
    designer, a = crews("designer a")
    designer.enrol(a)
    publishing(designer, format=2, input=answer, status=status)
    assert ("rig" in catalog_ids(designer.bench)) == (status == 0)
