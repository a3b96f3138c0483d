import json
import tomllib

import jsonschema
import pytest

from fieldkit.catalog import read_catalog
from fieldkit.catalog.reader import BUNDLED_FOLDER
from fieldkit.catalog.schema import catalog_schema
from fieldkit.catalog.starter import starter_catalog
from tests.support import ROOT


def test_the_published_schema_is_current(run):
    published = json.loads((ROOT / "docs" / "catalog.schema.json").read_text("utf-8"))
    remedy = "run: fieldkit catalog schema > docs/catalog.schema.json"
    assert json.loads(run("catalog", "schema").stdout) == published, remedy


def test_the_schema_takes_good_catalogs_and_finds_mistakes():
    jsonschema.Draft202012Validator.check_schema(catalog_schema())
    validator = jsonschema.Draft202012Validator(catalog_schema())
    starter = starter_catalog("rig").source
    for text in [starter, *(file.read_text("utf-8") for file in BUNDLED_FOLDER.glob("*.toml"))]:
        validator.validate(tomllib.loads(text))
    for good, bad in [("swap", "swop"), ("minutes = 8", "minutes = -8"), ("dc-voltage", "volts")]:
        assert not validator.is_valid(tomllib.loads(starter.replace(good, bad)))


def test_start_install_and_list(run, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    run("catalog", "new", name := '../Радіо "1"')
    (file,) = tmp_path.glob("*.toml")
    assert read_catalog(file).id == name
    run("catalog", "install", file)
    listed = {row["id"]: row for row in json.loads(run("catalog", "list", "--json").stdout)}
    assert (listed[name]["subsystems"], listed["ten-elements"]["checks"]) == (3, 10)
    assert name in run("catalog").stdout


def test_a_damaged_catalog_does_not_hide_the_others(run, bench):
    (bench.folder("catalogs") / "broken.toml").write_text("format = ")
    result = run("catalog", "list")
    assert "field-radio" in result.stdout
    assert "broken.toml" in result.stderr


@pytest.mark.parametrize("words", ["new rig --output", "export ten-elements --xlsx"])
def test_a_designers_file_is_written_over_only_by_force(run, tmp_path, words):
    (file := tmp_path / "mine").write_text("days of work")
    assert "--force" in run("catalog", *words.split(), file, status=1).stderr
    assert file.read_text() == "days of work"
    run("catalog", *words.split(), file, "--force")
    assert file.read_bytes() != b"days of work"


def test_a_revision_with_nothing_new_is_refused(run, tmp_path):
    result = run("catalog", "revise", "field-radio", "--output", tmp_path / "new.toml", status=1)
    assert "nothing new" in result.stderr
    assert not (tmp_path / "new.toml").exists()
