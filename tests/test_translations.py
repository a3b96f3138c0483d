"""The Ukrainian messages are complete and compiled, and the locale or the setting chooses them."""

import ast
import os
import re
import string
import subprocess
import sys
import tomllib

import pytest

from deploy import translations
from deploy.translations import forms
from fieldkit.cli.work_lines import _JOB_PROMPTS
from fieldkit.diagnosis.answers import answer_word
from fieldkit.i18n import _, ngettext, set_language
from tests.support import ROOT

JOB = ("diagnose", "field-radio", "--unit", "A1", "--hours", "0")


@pytest.fixture(scope="module")
def used():
    return {tuple(forms(message.id)) for message in translations.used_messages() if message.id}


@pytest.fixture(scope="module")
def messages():
    return [message for message in translations.translated() if message.id]


def placeholders(text):
    return {
        tuple(field) for _text, *field in string.Formatter().parse(text) if field[0] is not None
    }


def test_no_message_is_missing_obsolete_or_blank(used, messages):
    remedy = "run: python deploy/translations.py"
    assert {tuple(forms(message.id)) for message in messages} == used, remedy
    assert not translations.translated().obsolete, remedy
    for message in messages:
        texts = forms(message.string)
        assert all(map(str.strip, texts)) and not message.fuzzy, message.id
        assert len(texts) == (3 if message.pluralizable else 1), message.id


def test_placeholders_flags_and_keys_are_kept(messages):
    for message in messages:
        english = forms(message.id)[-1]
        for text in forms(message.string):
            assert placeholders(text) == placeholders(english), text
            for literal in (r"--[a-z-]*[a-z]", r"\bF\d\b"):
                assert set(re.findall(literal, text)) == set(re.findall(literal, english)), text


def test_the_compiled_file_is_fresh():
    assert translations.COMPILED.read_bytes() == translations.compiled(translations.translated())


def test_every_call_in_the_source_is_extracted(used):
    """Babel passes over a call inside an f-string, and over a message that is put together."""
    lost, calls = [], 0
    for path in translations.PACKAGE.rglob("*.py"):
        for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
            name = getattr(getattr(node, "func", None), "id", "")
            if name not in ("_", "N_", "ngettext"):
                continue
            calls, texts = calls + 1, node.args[: 2 if name == "ngettext" else 1]
            if all(isinstance(text, ast.Constant) for text in texts):
                found = tuple(text.value for text in texts) in used
            else:  # only a look-up of something that `N_` has marked
                found = name == "_" and re.fullmatch(
                    r"[\w.]+(\[.*\]|\.get\(.*\))?(\.label)?", ast.unparse(texts[0])
                )
            lost += [] if found else [f"{path.name}:{node.lineno}"]
    assert calls > 1000 and lost == []


def test_every_text_of_field_radio_is_in_ukrainian():
    prose = {"name", "hardware", "description", "verify", "instructions", "service", "warning"}
    prose |= {"where", "state", "conditions"}

    def texts(table):
        for key, value in table.items():
            if (key in prose and not isinstance(value, int | float)) or (
                isinstance(value, dict) and "en" in value
            ):
                yield value
                continue
            for inner in value if isinstance(value, list) else [value]:
                yield from texts(inner) if isinstance(inner, dict) else ()

    source = (ROOT / "catalogs" / "field-radio.toml").read_text(encoding="utf-8")
    found = [*texts(tomllib.loads(source))]
    assert len(found) > 100
    for text in found:
        assert isinstance(text, dict) and re.search("[а-я]", text.get("uk", "")), text


def test_the_three_plural_forms():
    set_language("uk")
    sent = [ngettext("Sent {count} record.", "Sent {count} records.", n) for n in (21, 3, 5, 11)]
    assert [text.split()[-1] for text in sent] == ["запис.", "записи.", "записів.", "записів."]


def test_prompts_name_answers_that_can_be_typed():
    set_language("uk")
    for prompt in (*_JOB_PROMPTS.values(), "Answer done, skip, undo or stop."):
        typed = re.findall(r"\w+", _(prompt))[1:]
        assert [*map(answer_word, typed)] == re.split(", | or ", prompt[len("Answer ") : -1])


@pytest.mark.parametrize(
    ("locale", "setting", "ukrainian"),
    [
        ({"LANG": "uk_UA.UTF-8"}, "auto", True),
        ({"LANG": "en_GB.UTF-8", "LANGUAGE": "uk:en"}, "auto", True),
        ({"LANG": "de_DE.UTF-8"}, "auto", False),
        ({"LANG": "en_GB.UTF-8"}, "uk", True),
        ({"LANG": "uk_UA.UTF-8"}, "en", False),
    ],
)
def test_the_locale_or_the_setting_chooses_the_language(
    run, bench, tmp_path, locale, setting, ukrainian
):
    bench.remember(language=setting)
    env = dict.fromkeys(("LANGUAGE", "LC_ALL", "LC_MESSAGES")) | locale
    lines = run(*JOB, input="передати\n", env=env).output
    run("report", "card", "field-radio", "--output", tmp_path / "card.html", env=env)
    card = (tmp_path / "card.html").read_text(encoding="utf-8")
    assert ("Перевірка: Живлення після запобіжника" in lines) == ukrainian
    assert ("Check: Supply after the fuse" in lines) != ukrainian
    assert ("Карта пошуку несправностей" in card and "Акумулятор" in card) == ukrainian
    assert ("Fault isolation card" in card) != ukrainian


def test_a_refusal_lists_the_ukrainian_answers(run):
    answers = "відмова\nвідмова\nщо\nпередати\n"
    assert "одне з: готово, пропустити" in run(*JOB, input=answers, env={"LANGUAGE": "uk"}).output


@pytest.mark.parametrize(
    "env",
    [
        {"PYTHONIOENCODING": "cp1252"},
        {"LC_ALL": "C", "PYTHONUTF8": "0", "PYTHONCOERCECLOCALE": "0"},
    ],
)
def test_output_that_cannot_hold_cyrillic_or_omega_does_not_crash(env):
    script = (
        "from fieldkit.cli.output import *; print_table(['\\u0416'], [['2 \\u03a9']]);"
        "say('\\u0416 3 \\u03a9'); warn('\\u0416')"
    )
    done = subprocess.run([sys.executable, "-c", script], env=os.environ | env, capture_output=True)
    assert done.returncode == 0, done.stderr
    assert b"2 ohm" in done.stdout and b"\\u0416" in done.stdout and b" 3 " in done.stdout
