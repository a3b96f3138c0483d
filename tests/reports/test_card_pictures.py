"""Pictures on the printed card."""

import base64
import io
import re

from PIL import Image

from fieldkit.reports.card import card_html
from fieldkit.workbench.plans import review_plan
from tests.pictures import pictured, plain
from tests.support import chain


def card(bench, catalog):
    return card_html(catalog, review_plan(bench, catalog, "halving").plan)


def test_a_picture_is_embedded_once_and_each_step_rings_its_own_spot(bench, tmp_path):
    html = card(bench, catalog := pictured(tmp_path / "d", plain("navy")))
    [text] = re.findall('href="data:image/png;base64,(.*?)"', html)
    assert Image.open(io.BytesIO(base64.b64decode(text))).getpixel((0, 0)) == (0, 0, 128)
    assert "img-src data:" in html and 'viewBox="0 0 1000 625"' in html
    rings = re.findall(r'<h3>\w+: (.*?)</h3>.*?class="spot" cx="([\d.]+)" cy="312.5"', html, re.S)
    assert len(rings) == html.count('class="step"') == 5
    for name, x in rings:
        assert float(x) == round(1000 * (catalog.check | catalog.subsystem)[name].spot[0])


def test_a_card_without_pictures_allows_none(bench):
    assert "img-src" not in card(bench, chain())
