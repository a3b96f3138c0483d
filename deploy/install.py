"""Install or upgrade fieldkit from this offline kit, for the current user. Needs only Python.

The new version goes beside the old one, and the logbook is backed up. Only then does the
`fieldkit` command change over, so a power cut at any point leaves a version that works.
"""

import argparse
import hashlib
import os
import shlex
import shutil
import subprocess
import sys
import tempfile
import venv
from pathlib import Path

KIT = Path(__file__).resolve().parent
PACKAGE = "fieldkit[bluetooth,hid]"
UDEV = Path("/etc/udev/rules.d")
WINDOWS = os.name == "nt"

AUTOSTART = """\
[Desktop Entry]
Type=Application
Name=fieldkit
Exec="{command}"
Terminal=true
"""


def check_kit() -> None:
    wanted, found = (KIT / "python-version").read_text(), "{}.{}".format(*sys.version_info)
    if wanted != found:
        sys.exit(f"This kit is for Python {wanted}, not {found}. Build one with --python {found}.")
    listed = set()
    for line in (KIT / "SHA256SUMS").read_text(encoding="utf-8").splitlines():
        digest, _gap, name = line.partition("  ")
        listed.add(path := KIT / name)
        if not path.is_file() or hashlib.sha256(path.read_bytes()).hexdigest() != digest:
            sys.exit(f"{name} is missing or damaged. Copy the kit again; nothing was changed.")
    for path in {*KIT.glob("wheels/*.whl"), *KIT.glob("catalogs/*/*.toml")} - listed:
        sys.exit(f"{path} is not part of this kit. Copy the kit into an empty folder.")


def write_whole(path: Path, text: str) -> None:
    path.parent.mkdir(parents=True, exist_ok=True)
    partial = path.with_name(f".{path.name}.part")
    with partial.open("w", encoding="oem" if WINDOWS else "utf-8") as file:
        file.write(text)
        file.flush()
        os.fsync(file.fileno())
    partial.chmod(0o755)
    partial.replace(path)


def run(failure: str, *command: str | Path) -> None:
    if subprocess.call(command):
        sys.exit(f"{failure} The version that was installed before, if any, still works.")


def install(prefix: Path, commands: Path) -> Path:
    """Returns the `fieldkit` command."""
    prefix.mkdir(parents=True, exist_ok=True)
    environment = Path(tempfile.mkdtemp(prefix="version-", dir=prefix))
    venv.create(environment, symlinks=not WINDOWS)
    programs = environment / ("Scripts" if WINDOWS else "bin")
    pip = next(KIT.glob("wheels/pip-*.whl")) / "pip"
    offline = ["--isolated", "install", "--quiet", "--no-index", "--find-links", KIT / "wheels"]
    run("The installation failed.", programs / "python", pip, *map(str, offline), PACKAGE)
    program = programs / "fieldkit"
    run("The logbook could not be backed up.", program, "doctor", "--backup")
    for catalog in sorted(KIT.glob("catalogs/*/*.toml")):
        run(f"{catalog.name} was refused.", program, "catalog", "install", catalog)
    if sys.platform != "win32":
        os.sync()
    if WINDOWS:
        write_whole(command := commands / "fieldkit.bat", f'@"{program}.exe" %*\n')
    else:
        script = f'#!/bin/sh\nexec {shlex.quote(str(program))} "$@"\n'
        write_whole(command := commands / "fieldkit", script)
    for old in set(prefix.glob("version-*")) - {environment}:
        shutil.rmtree(old, ignore_errors=True)
    return command


def start_at_login(command: Path) -> Path:
    if WINDOWS:
        folder = Path(os.environ["APPDATA"], "Microsoft/Windows/Start Menu/Programs/Startup")
        write_whole(path := folder / "fieldkit.bat", f'@call "{command}"\n')
    else:
        folder = Path(os.environ.get("XDG_CONFIG_HOME") or Path.home() / ".config", "autostart")
        write_whole(path := folder / "fieldkit.desktop", AUTOSTART.format(command=command))
    return path


def main() -> None:
    local = Path(os.environ["LOCALAPPDATA"], "Programs") if WINDOWS else Path.home() / ".local"
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--prefix", type=Path, default=local, help=f"default: {local}")
    parser.add_argument("--at-login", action="store_true", help="start fieldkit at each login")
    options = parser.parse_args()
    prefix = options.prefix.resolve()
    try:
        check_kit()
        command = install(prefix / "lib" / "fieldkit", prefix / "bin")
        if options.at_login:
            print(f"It starts at login, by {start_at_login(command)}")
    except OSError as error:
        sys.exit(f"{error.filename}: {error.strerror}. Mend that, and run the installer again.")
    print(f"Installed. Try it with: {command} demo")
    rules = [rule for rule in sorted(KIT.glob("*.rules")) if not (UDEV / rule.name).exists()]
    if rules:
        print(f"To use meters' USB cables, run: sudo cp {shlex.join(map(str, rules))} {UDEV}")


if __name__ == "__main__":
    main()
