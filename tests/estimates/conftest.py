import json
from pathlib import Path

import pytest

DATA = Path(__file__).parent / "data"


class Study:
    """The commands, on one catalog whose log has been imported."""

    def __init__(self, run, folder):
        self._run, self.folder, self.catalog = run, folder, "field-radio"

    def one_part(self, *lines):
        """Use the catalog of one part, with more keys for it."""
        text = (DATA / "one.toml").read_text().replace("format = 1", "format = 2")
        self.catalog = self.folder / "one.toml"
        self.catalog.write_text(text.replace("failure_rate", "\n".join([*lines, "failure_rate"])))
        return self

    def load(self, name, text=None):
        if text:
            (self.folder / name).write_text(text)
        self.run("import", (self.folder if text else DATA) / name)
        return self

    def run(self, command, *flags, status=0):
        return self._run(*command.split(), self.catalog, *flags, status=status)

    def text(self, command, *flags, status=0):
        return " ".join(self.run(command, *flags, status=status).output.split())

    def json(self, command, *flags):
        return json.loads(self.run(command, *flags, "--json").stdout)

    def caveats(self, command="rates", *flags):
        return [caveat["id"] for caveat in self.json(command, *flags)["caveats"]]

    def rate(self, *flags, name="part"):
        return next(each for each in self.json("rates", *flags)["subsystems"] if each["id"] == name)

    def report(self):
        self.run("report design", "--output", self.folder / "report.html", "--seconds", 0.1)
        return " ".join((self.folder / "report.html").read_text("utf-8").split())


@pytest.fixture
def study(run, tmp_path):
    return Study(run, tmp_path)
