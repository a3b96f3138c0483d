"""Pictures go wherever their catalog goes, and are stored once."""

import shutil

import pytest

from fieldkit.catalog import read_catalog
from fieldkit.catalog.pictures import UnusablePicture
from fieldkit.logbook.record import Record
from fieldkit.workbench import pictures
from fieldkit.workbench.catalogs import (
    catalog_record,
    catalog_records,
    catalog_revision,
    find_catalog,
    install_catalog,
)
from fieldkit.workbench.jobs import resume_job, start_job
from fieldkit.workbench.publishing import publish
from fieldkit.workbench.units import arrive
from tests.pictures import claiming, pictured, plain
from tests.support import chain


def shown(crew):
    return find_catalog(crew.bench, "rig").read_picture("board.png")


def stored(crew):
    return len(crew.ids("kind = 'picture'"))


def test_a_changed_picture_reaches_the_fleet_and_old_work_keeps_the_old_one(crews, tmp_path):
    designer, a, b = crews("designer a b")
    a.enrol(designer, designer=True), b.enrol(designer, designer=True)
    first = catalog_record(pictured(tmp_path / "d", plain("red")))
    assert publish(designer.bench, pictured(tmp_path / "d", plain("red"))) == 1
    assert publish(designer.bench, find_catalog(designer.bench, "rig")) == 1
    designer.give(a)
    assert shown(a) == plain("red")
    assert publish(designer.bench, pictured(tmp_path / "d", plain("blue"))) == 2
    designer.give(a), a.give(b)
    assert shown(b) == plain("blue")
    assert catalog_revision(b.bench.logbook, first.id).read_picture("board.png") == plain("red")


def test_a_job_resumed_on_another_laptop_has_the_picture_that_it_began_with(crews, tmp_path):
    a, b = crews("a b")
    job = start_job(a.bench, arrive(a.bench, pictured(tmp_path / "d", plain("red")), "U1", 10))
    pictured(tmp_path / "d", plain("blue"))
    a.give(b)
    assert resume_job(b.bench, job.log.id).catalog.read_picture("board.png") == plain("red")


def test_a_picture_is_stored_once_whatever_names_it(crews, tmp_path):
    designer, a = crews("designer a")
    publish(designer.bench, pictured(tmp_path / "1", revision="1"))
    publish(designer.bench, pictured(tmp_path / "2", name="other.png", revision="2"))
    install_catalog(a.bench, pictured(tmp_path / "3", id="another"))
    designer.give(a), a.give(designer)
    assert stored(a) == stored(designer) == 1
    assert not [*a.home.rglob("*.png")]


def test_an_installed_catalog_needs_its_folder_no_more_and_is_the_same_revision(crews, tmp_path):
    a = crews["a"]
    revision = catalog_record(catalog := pictured(tmp_path / "d"))
    path = install_catalog(a.bench, catalog)
    shutil.rmtree(tmp_path / "d")
    for name in ("rig", path):
        install_catalog(a.bench, find_catalog(a.bench, name))
        assert shown(a) == plain() and catalog_record(find_catalog(a.bench, name)) == revision
    install_catalog(a.bench, pictured(tmp_path / "d", False))
    with pytest.raises(UnusablePicture, match="is missing"):
        shown(a)


def test_a_catalog_without_pictures_is_the_record_that_it_always_was():
    released = Record.fact("catalog", {"text": chain().source}, catalog="rig")
    assert catalog_records(chain()) == [released]


@pytest.mark.parametrize(
    ("data", "reason"),
    [({"base64": 7}, "damaged"), ({"base64": "я"}, "damaged"), ({"base64": "AAAA"}, "not a PNG")],
)
def test_wrong_records_from_another_laptop_only_cost_the_picture(bench, tmp_path, data, reason):
    text, wrong = pictured(tmp_path / "d").source, Record.fact("picture", data)
    listings = [({"board.png": wrong.id}, reason), ({"board.png": "0" * 64}, "has not arrived")]
    for listing, words in [*listings, ({"board.png": "zz"}, "missing"), ([1], "missing")]:
        record = Record.fact("catalog", {"text": text, "pictures": listing}, catalog="rig")
        bench.logbook.add(wrong, record)
        with pytest.raises(UnusablePicture, match=words):
            catalog_revision(bench.logbook, record.id).read_picture("board.png")


@pytest.mark.parametrize(
    ("content", "reason"),
    [(False, "is missing"), (plain()[:60], "is damaged"), (claiming(9000, 9000), "has more than")],
    ids=range(3),
)
def test_the_designer_is_warned_and_nothing_is_stopped(run, tmp_path, content, reason):
    pictured(tmp_path / "d", content)
    run("trust", "me", "--designer")
    for words in (["check"], ["catalog", "install"], ["sync", "publish"]):
        assert f'"board.png" {reason}' in run(*words, tmp_path / "d" / "rig.toml").stderr
    run("report", "card", "rig", "--output", card := tmp_path / "card.html")
    assert reason in card.read_text() and "<image" not in card.read_text()


def test_pictures_past_the_total_are_left_out_with_a_warning(tmp_path, monkeypatch):
    monkeypatch.setattr(pictures, "MAX_TOTAL_BYTES", len(plain()) - 1)
    catalog = pictured(tmp_path)
    assert len(catalog_records(catalog)) == 1
    assert "past the limit" in pictures.picture_warnings(catalog)[0]


def test_a_published_catalog_takes_its_pictures_through_a_workbook(run, tmp_path):
    (tmp_path / "d" / "photos").mkdir(parents=True)
    original = pictured(tmp_path / "d", name="photos/board.png")
    run("catalog", "install", tmp_path / "d" / "rig.toml")
    run("catalog", "export", "rig", "--csv", tmp_path / "tables")
    (tmp_path / "new").mkdir()
    assert not run(
        "catalog", "import", tmp_path / "tables", "--output", tmp_path / "new/r.toml"
    ).stderr
    copy = read_catalog(tmp_path / "new/r.toml")
    assert copy.checks == original.checks and copy.read_picture("photos/board.png") == plain()


def test_a_copy_goes_over_no_file_through_no_link_and_under_no_other_ending(tmp_path):
    (target := tmp_path / "target").mkdir()
    (target / "board.png").write_bytes(b"mine")
    (target / "link.png").symlink_to(tmp_path / "outside.png")
    for name, words in {
        "board.png": "different",
        "link.png": "outside",
        "a.pth": "End its",
    }.items():
        [warning] = pictures.copy_pictures(pictured(tmp_path / "d", name=name), target)
        assert words in warning
    assert (target / "board.png").read_bytes() == b"mine"
    assert not (target / "a.pth").exists() and not (tmp_path / "outside.png").exists()
