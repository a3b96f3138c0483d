"""Build an offline kit: `python3 deploy/run.py kit linux` or `windows`. Needs a package index.

A kit holds the exact versions in `constraints.txt`. `kit renew` writes that file again.
"""

import argparse
import hashlib
import shutil
import subprocess
import sys
import tempfile
import zipfile
from email import message_from_bytes
from pathlib import Path

from packaging.requirements import Requirement
from packaging.utils import canonicalize_name, parse_wheel_filename

from fieldkit.catalog import read_catalog
from fieldkit.instruments.links.hid_cable import UDEV_RULE
from fieldkit.workbench.pictures import copy_pictures

DEPLOY = Path(__file__).resolve().parent
EXTRAS = "[bluetooth,hid]"
"""A laptop with no network cannot add them later. `install.py` names them too."""
CONSTRAINTS = DEPLOY / "constraints.txt"
_CONSTRAINTS_HEAD = """\
# The exact versions in the offline kits, for Linux and Windows.
# To renew them, run: python3 deploy/run.py kit renew
"""

# Per system: pip's platform tags, the markers that requirements are judged by, and the kit's files.
TAGS = {
    "linux": ["manylinux_2_28_x86_64", "manylinux_2_27_x86_64", "manylinux2014_x86_64"],
    "windows": ["win_amd64"],
}
_MARKER_NAMES = ("os_name", "sys_platform", "platform_system", "platform_machine")
MARKERS = {
    "linux": ("posix", "linux", "Linux", "x86_64"),
    "windows": ("nt", "win32", "Windows", "AMD64"),
}
FILES: dict[str, list[str | Path]] = {
    "linux": ["install.py", "install.sh", "70-fieldkit-serial.rules", UDEV_RULE],
    "windows": ["install.py", "install.bat"],
}


def _requirements(wheel: Path) -> list[Requirement]:
    with zipfile.ZipFile(wheel) as archive:
        names = (name for name in archive.namelist() if name.count("/") == 1)
        metadata = archive.read(next(name for name in names if name.endswith("info/METADATA")))
    return [Requirement(line) for line in message_from_bytes(metadata).get_all("Requires-Dist", [])]


def missing(wheels: Path, system: str, python: str) -> list[str]:
    """What fieldkit needs on the target and the folder lacks.

    pip judges markers by the machine that it runs on, and so leaves such needs out without a word.
    """
    markers = dict(zip(_MARKER_NAMES, MARKERS[system], strict=True))
    markers |= {"python_version": python, "python_full_version": f"{python}.0"}
    present = {parse_wheel_filename(w.name)[:2]: w for w in wheels.glob("*.whl")}
    lacking, seen, wanted = set(), set(), [Requirement(f"fieldkit{EXTRAS}")]
    while wanted:
        need = wanted.pop()
        name = canonicalize_name(need.name)
        fitting = [w for (n, v), w in present.items() if n == name and v in need.specifier]
        if not fitting:
            lacking.add(f"{need.name}{need.specifier}")
        for wheel, extra in ((w, extra) for w in fitting[:1] for extra in ("", *need.extras)):
            if (wheel, extra) not in seen:
                seen.add((wheel, extra))
                wanted += [
                    further
                    for further in _requirements(wheel)
                    if not further.marker or further.marker.evaluate({**markers, "extra": extra})
                ]
    return sorted(lacking)


def pinned() -> dict[str, str]:
    """The version of each package in the constraints file."""
    lines = CONSTRAINTS.read_text(encoding="utf-8").splitlines()
    pins = (line.partition("==") for line in lines if line.strip() and not line.startswith("#"))
    return {canonicalize_name(name): version.strip() for name, _equals, version in pins}


def _versions(wheels: Path) -> dict[str, str]:
    """The version of each package in a folder of wheels, other than fieldkit."""
    parsed = (parse_wheel_filename(wheel.name) for wheel in wheels.glob("*.whl"))
    return {name: str(version) for name, version, _build, _tags in parsed if name != "fieldkit"}


def unpinned(wheels: Path) -> list[str]:
    """The wheels in a folder that the constraints file does not list at their version."""
    return sorted(
        f"{name}=={version}" for name, version in _versions(wheels).items() - pinned().items()
    )


def _pip(*arguments: str | Path) -> None:
    if subprocess.call([sys.executable, "-m", "pip", "--quiet", *arguments]):
        sys.exit(
            "pip failed, and nothing was changed. It needs a package index with these versions."
        )


def _gather(wheels: Path, system: str, python: str, constraints: Path) -> None:
    """Fill a folder with the wheels of fieldkit and of all that it needs on the target."""
    _pip("wheel", "--no-deps", "--wheel-dir", wheels, DEPLOY.parent)
    target = [f"--platform={tag}" for tag in TAGS[system]] + [f"--python-version={python}"]
    options = ["--only-binary=:all:", *target, f"--constraint={constraints}", f"--dest={wheels}"]
    # pip itself goes too: the installer runs it from its wheel, since Debian's Python has none.
    _pip("download", *options, *wheels.glob("fieldkit-*.whl"), "pip")
    # The rest goes by the target's markers alone: pip would want Linux's D-Bus for Windows.
    for _round in range(10):
        if not (needs := missing(wheels, system, python)):
            return
        _pip("download", "--no-deps", *options, *needs)
    sys.exit(f"The kit would be incomplete without: {', '.join(needs)}")


def add_catalog(catalog: Path, folder: Path) -> None:
    """Copy a catalog and its pictures into a new folder, since pictures may share a name."""
    folder.mkdir()
    shutil.copyfile(catalog, folder / f"{catalog.stem}.toml")
    for warning in copy_pictures(read_catalog(catalog), folder):
        print(f"{catalog}: {warning}", file=sys.stderr)


def write_checksums(kit: Path) -> None:
    files = sorted(path for path in kit.rglob("*") if path.is_file() and path.name != "SHA256SUMS")
    lines = (
        f"{hashlib.sha256(path.read_bytes()).hexdigest()}  {path.relative_to(kit).as_posix()}\n"
        for path in files
    )
    (kit / "SHA256SUMS").write_text("".join(lines), encoding="utf-8", newline="\n")


def renew(python: str) -> None:
    """Pin the newest versions that fit `pyproject.toml`. Later systems keep the first one's."""
    pins: dict[str, str] = {}
    with tempfile.TemporaryDirectory() as scratch:
        so_far = Path(scratch, "constraints.txt")
        so_far.touch()
        for system in TAGS:
            _gather(Path(scratch, system), system, python, so_far)
            pins |= _versions(Path(scratch, system))
            so_far.write_text("".join(f"{name}=={pins[name]}\n" for name in sorted(pins)))
        CONSTRAINTS.write_text(_CONSTRAINTS_HEAD + so_far.read_text(), newline="\n")
    print(f"{CONSTRAINTS} pins {len(pins)} packages. Run the tests before you commit it.")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("system", choices=[*TAGS, "renew"])
    parser.add_argument("--python", default="3.11", help="the laptops' Python (default: 3.11)")
    parser.add_argument(
        "--catalog", type=Path, action="append", default=[], help="a catalog file to install too"
    )
    parser.add_argument("--output", type=Path, default=DEPLOY.parent / "dist", help="a folder")
    options = parser.parse_args()
    if options.system == "renew":
        renew(options.python)
        return
    target = options.output / f"fieldkit-{options.system}-python{options.python}"
    if target.exists():
        sys.exit(f"{target} exists. Remove it, or give another --output.")
    for catalog in options.catalog:
        check = [sys.executable, "-m", "fieldkit", "plan", catalog, "--method", "halving"]
        if subprocess.call(check, stdout=subprocess.DEVNULL):
            sys.exit(1)
    options.output.mkdir(parents=True, exist_ok=True)
    with tempfile.TemporaryDirectory(dir=options.output) as scratch:
        kit = Path(scratch) / "kit"
        (kit / "catalogs").mkdir(parents=True)
        for number, catalog in enumerate(options.catalog, 1):
            add_catalog(catalog, kit / "catalogs" / str(number))
        for name in FILES[options.system]:
            shutil.copy(DEPLOY / name, kit)
        (kit / "python-version").write_text(options.python)
        _gather(kit / "wheels", options.system, options.python, CONSTRAINTS)
        if loose := unpinned(kit / "wheels"):
            sys.exit(f"{CONSTRAINTS} lacks {', '.join(loose)}. Add them, or run `kit renew`.")
        write_checksums(kit)
        kit.rename(target)
    print(f"{target} is complete: {len(list(target.glob('wheels/*')))} wheels.")


if __name__ == "__main__":
    main()
