"""The kit's checks, on wheels written here. `bench kit` builds and installs real kits."""

import re
import shutil
import subprocess
import sys
import tomllib
import zipfile
from importlib import metadata

import pytest
from packaging.requirements import Requirement
from packaging.specifiers import SpecifierSet

from deploy import install, kit
from fieldkit.catalog import read_catalog
from tests.pictures import pictured, plain
from tests.support import ROOT


def wheel(folder, name, version="1.0", needs=()):
    folder.mkdir(exist_ok=True)
    name = name.replace("-", "_")
    with zipfile.ZipFile(folder / f"{name}-{version}-py3-none-any.whl", "w") as archive:
        lines = "".join(f"Requires-Dist: {need}\n" for need in needs)
        archive.writestr(f"{name}-{version}.dist-info/METADATA", f"Name: {name}\n{lines}")


def test_completeness_is_judged_by_the_targets_markers(tmp_path):
    wheel(tmp_path, "fieldkit", needs=["shell[colour]>=1", "server; extra == 'hub'"])
    windows_only = "colorama; sys_platform == 'win32' and extra == 'colour'"
    wheel(tmp_path, "shell", needs=[windows_only, "old; python_version < '3.12'"])
    wheel(tmp_path, "old")
    assert kit.missing(tmp_path, "linux", "3.11") == []
    assert kit.missing(tmp_path, "windows", "3.11") == ["colorama"]


def test_a_wheel_of_the_wrong_version_does_not_count(tmp_path):
    wheel(tmp_path, "fieldkit", needs=["shell>=2"])
    wheel(tmp_path, "shell")
    assert kit.missing(tmp_path, "linux", "3.11") == ["shell>=2"]


def needs_of(name, version):
    """By the installed package's own metadata. Of another version, only the names are taken."""
    try:
        installed = metadata.distribution(name)
    except metadata.PackageNotFoundError:  # it is only for the other system
        return []
    needs = [Requirement(line) for line in installed.requires or ()]
    if installed.version != version:
        for need in needs:
            need.specifier = SpecifierSet()
    return needs


@pytest.mark.parametrize("system", kit.TAGS)
def test_the_constraints_cover_the_field_install_and_satisfy_the_project(tmp_path, system):
    project = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]
    extras = project["optional-dependencies"].items()
    optional = [f"{need}; extra == '{extra}'" for extra, needs in extras for need in needs]
    wheel(tmp_path, "fieldkit", needs=[*project["dependencies"], *optional, "pip"])
    for name, version in kit.pinned().items():
        wheel(tmp_path, name, version, needs_of(name, version))
    assert kit.missing(tmp_path, system, "3.11") == []
    next(tmp_path.glob("pydantic_core-*")).unlink()  # needed only through another package
    assert len(kit.missing(tmp_path, system, "3.11")) == 1
    for extra in ("hidapi", "bleak"):
        next(tmp_path.glob(f"{extra}-*")).unlink()
    assert len(kit.missing(tmp_path, system, "3.11")) == 3


def test_the_installer_asks_for_the_extras_that_the_kit_carries():
    assert f"fieldkit{kit.EXTRAS}" == install.PACKAGE


def test_the_constraints_are_exact_versions_and_name_no_host():
    for line in kit.CONSTRAINTS.read_text().splitlines():
        assert re.fullmatch(r"#[^/]*(deploy/run.py.*)?|[a-z0-9-]+==[0-9][0-9a-z.!]*", line), line


def test_a_wheel_outside_the_constraints_is_noticed(tmp_path):
    for name, version in {
        "fieldkit": "9",
        "rich": kit.pinned()["rich"],
        "pip": "1",
        "x": "2",
    }.items():
        wheel(tmp_path, name, version)
    assert kit.unpinned(tmp_path) == ["pip==1", "x==2"]


@pytest.mark.parametrize(
    ("file", "message"),
    [("fieldkit-1.0-py3-none-any.whl", "missing or damaged"), ("x-1.whl", "not part of this kit")],
)
def test_the_installer_refuses_a_changed_kit_and_installs_nothing(tmp_path, file, message):
    wheel(tmp_path / "wheels", "fieldkit")
    shutil.copy(ROOT / "deploy" / "install.py", tmp_path)
    (tmp_path / "python-version").write_text("{}.{}".format(*sys.version_info))
    kit.write_checksums(tmp_path)
    (tmp_path / "wheels" / file).write_bytes(b"cut short")
    command = [sys.executable, tmp_path / "install.py", "--prefix", tmp_path / "prefix"]
    result = subprocess.run(command, capture_output=True, text=True)
    assert result.returncode == 1 and message in result.stderr
    assert not (tmp_path / "prefix").exists()


def test_a_kit_carries_each_catalog_with_its_own_pictures(tmp_path):
    pictured(tmp_path / "d", plain("red"))
    kit.add_catalog(tmp_path / "d" / "rig.toml", tmp_path / "1")
    assert read_catalog(tmp_path / "1" / "rig.toml").read_picture("board.png") == plain("red")


def test_a_built_wheel_runs_outside_the_checkout_with_its_catalogs(tmp_path):
    build = [sys.executable, "-m", "hatchling", "build", "-t", "wheel", "-d", tmp_path]
    subprocess.run(build, cwd=ROOT, check=True, capture_output=True)
    shutil.unpack_archive(next(tmp_path.glob("*.whl")), site := tmp_path / "site", "zip")
    script = (
        "import fieldkit as f; print(f.__file__, f.Job(f.load_catalog('field-radio')).step.kind)"
    )
    output = subprocess.check_output([sys.executable, "-c", script], cwd=site, text=True)
    assert output.split() == [str(site / "fieldkit" / "__init__.py"), "check"]

    assert (site / "fieldkit" / "catalog" / "bundled" / "field-radio.png").exists()

    def data_files(folder):
        files = (path for path in (folder / "fieldkit").rglob("*.*") if path.suffix != ".pyc")
        return {path.relative_to(folder) for path in files}

    assert data_files(ROOT) <= data_files(site)
