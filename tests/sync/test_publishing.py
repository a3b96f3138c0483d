"""Which revision of a catalog its id stands for."""

import pytest

from fieldkit.errors import FieldkitError
from fieldkit.logbook.record import Record
from fieldkit.workbench import catalogs, trust
from fieldkit.workbench.catalogs import catalog_ids, catalog_record, find_catalog, install_catalog
from fieldkit.workbench.sync import publish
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


def test_two_designers_who_publish_at_once_agree_and_the_next_settles_it(crews):
    one, two = crews("designer designer2")
    one.enrol(two, designer=True), two.enrol(one, designer=True)
    publish(one.bench, chain(revision="1")), publish(two.bench, chain(revision="2"))
    one.give(two), two.give(one)
    assert revision(one) == revision(two)
    publish(two.bench, chain(revision="3"))
    two.give(one)
    assert revision(one) == "3"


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
