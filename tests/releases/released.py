"""The code of a release, taken from git and run in a process of its own."""

import contextlib
import json
import os
import subprocess
import sys
from zipfile import ZipFile

import pytest

from tests.support import ROOT

# One process runs every command, since starting Python costs more than a command does.
_COMMAND_LOOP = """
import json, sys
import fieldkit
from click.testing import CliRunner
from fieldkit.cli.main import main

print(json.dumps(fieldkit.__file__), flush=True)
for line in sys.stdin:
    done = CliRunner().invoke(main, **json.loads(line), catch_exceptions=False)
    print(json.dumps([done.exit_code, done.stdout, done.stderr]), flush=True)
"""


def check_out(commit, folder):
    """Unpack a commit's package into a folder, or skip the test where git cannot supply it."""
    archive = folder / "release.zip"
    command = ["git", "archive", f"--output={archive}", commit, "fieldkit", "catalogs"]
    try:
        subprocess.run(command, cwd=ROOT, check=True, capture_output=True)
    except (OSError, subprocess.CalledProcessError):
        pytest.skip(f"needs git, and a clone whose history holds the release {commit[:7]}")
    with ZipFile(archive) as files:
        files.extractall(folder)
    return folder


@contextlib.contextmanager
def commands_of(source):
    """Yields a function that runs a command with the package in `source`.

    It takes the arguments of `CliRunner.invoke`, and returns the status, stdout and stderr.
    """
    with subprocess.Popen(
        [sys.executable, "-c", _COMMAND_LOOP],
        cwd=source,
        env=os.environ | {"PYTHONPATH": str(source), "LANGUAGE": "en", "FIELDKIT_DEBUG": "1"},
        stdin=subprocess.PIPE,
        stdout=subprocess.PIPE,
        text=True,
    ) as process:
        assert json.loads(process.stdout.readline()).startswith(str(source))

        def invoke(**arguments):
            print(json.dumps(arguments), file=process.stdin, flush=True)
            answer = process.stdout.readline()
            assert answer, f"the release crashed on {arguments}"
            return json.loads(answer)

        yield invoke
