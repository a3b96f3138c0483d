"""Set up a virtual environment in the checkout, and run fieldkit or its checks in it."""

import argparse
import contextlib
import hashlib
import os
import shutil
import subprocess
import sys
import tempfile
import venv
from collections.abc import Iterator
from pathlib import Path

ROOT = Path(__file__).resolve().parent.parent
ENVIRONMENT = ROOT / ".venv"
CONSTRAINTS = "deploy/constraints.txt"
MEMORY = "/dev/shm"
PROGRAMS = ENVIRONMENT / ("Scripts" if os.name == "nt" else "bin")


def run(program: str, *arguments: str, folder: Path | None = ROOT) -> None:
    """Run one of the environment's programs, and stop with its status if it fails."""
    status = subprocess.call([str(PROGRAMS / program), *arguments], cwd=folder)
    if status:
        sys.exit(status)


def install(*target: str) -> None:
    """Install the checkout, unless it was installed here already with these same requirements."""
    recipe = (ROOT / "pyproject.toml").read_bytes() + (ROOT / CONSTRAINTS).read_bytes()
    recipe += f"{ROOT}{target}".encode()
    stamp = ENVIRONMENT / f"installed-{hashlib.sha256(recipe).hexdigest()[:16]}"
    if stamp.exists():
        return
    print("Installing fieldkit into .venv ...", file=sys.stderr, flush=True)
    try:
        venv.create(ENVIRONMENT, with_pip=True, symlinks=os.name != "nt")
    except (OSError, subprocess.CalledProcessError) as error:
        sys.exit(f"Cannot make {ENVIRONMENT}: {error}. On Debian, install python3-venv.")
    # Python compiles a module when it is first imported, and most of them never are.
    run("python", "-m", "pip", "install", "--quiet", "--no-compile", "--editable", *target)
    stamp.touch()


def has_room_in_memory() -> bool:
    """Some tests run programs from their temporary folder, so it must allow that too."""
    if sys.platform != "linux" or not os.access(MEMORY, os.W_OK):
        return False
    return shutil.disk_usage(MEMORY).free > 2e9 and not os.statvfs(MEMORY).f_flag & os.ST_NOEXEC


@contextlib.contextmanager
def temporary_files_in_memory() -> "Iterator[None]":
    """A logbook waits for the disk at every commit. Set TMPDIR to keep the tests' files."""
    if "TMPDIR" in os.environ or not has_room_in_memory():
        yield
        return
    with tempfile.TemporaryDirectory(prefix="fieldkit-", dir=MEMORY) as folder:
        Path(folder).chmod(0o755)  # some tests become another user
        os.environ["TMPDIR"] = folder
        yield


def check(pytest_arguments: list[str]) -> None:
    run("ruff", "check", ".")
    run("ruff", "format", "--check", ".")
    run("lint-imports")
    # mypy uses one core, so it runs beside the tests, and its report comes after theirs.
    with subprocess.Popen([PROGRAMS / "mypy"], cwd=ROOT, stdout=subprocess.PIPE, text=True) as mypy:
        try:
            # Many tests wait on ports and screens, so there are more workers than cores.
            run("pytest", "--numprocesses=4", "--dist=worksteal", *pytest_arguments)
        finally:
            print(mypy.communicate()[0], end="")
    sys.exit(mypy.returncode)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("task", choices=["demo", "setup", "test", "bench", "kit", "translations"])
    parser.add_argument("arguments", nargs=argparse.REMAINDER, help="passed on to the task")
    options = parser.parse_args()
    if sys.version_info < (3, 11):  # noqa: UP036 - this script is what an old Python meets first
        sys.exit("fieldkit needs Python 3.11 or newer.")
    # Nothing is compiled at installation, so each process would have to compile its libraries.
    os.environ.pop("PYTHONDONTWRITEBYTECODE", None)
    if options.task in ("setup", "test", "bench"):
        install(".[dev]", "--constraint", CONSTRAINTS)  # the versions that the kits carry
    else:
        install("." if options.task == "demo" else ".[dev]")
    if options.task == "demo":
        run("fieldkit", "demo", *options.arguments, folder=None)
    elif options.task == "bench":
        run("python", "-m", "tests.benchmarks", *options.arguments)
    elif options.task in ("kit", "translations"):
        run("python", str(ROOT / "deploy" / f"{options.task}.py"), *options.arguments, folder=None)
    elif options.task == "test":
        with temporary_files_in_memory():
            check(options.arguments)


if __name__ == "__main__":
    main()
