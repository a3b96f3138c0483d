from fieldkit.reports.wiring_drawing import BOX, feeders, wiring_drawing
from tests.support import chain, make_catalog


def test_redundant_feeds_alone_end_in_rings():
    feeds = {"selector": {"any_inputs": ["mains", "battery"], "inputs": ["clock"]}}
    subsystems = [
        {"id": name, "failure_rate": 1, "repair_minutes": 1, **feeds.get(name, {})}
        for name in ("mains", "battery", "clock", "selector")
    ]
    catalog = make_catalog(format=2, subsystem=subsystems)
    assert feeders(catalog)["selector"].keys() == {"mains", "battery", "clock"}
    shapes = wiring_drawing(catalog).shapes
    box = [at for tag, at, _text in shapes if tag == "rect"][-1]
    *rings, _legend = [at for _tag, at, _text in shapes if at["class"] == "ring"]
    assert len({at["cx"] for at in rings}) == 2
    assert all(0 < at["cx"] - box["x"] < BOX[0] and at["cy"] + at["r"] == box["y"] for at in rings)
    assert "redundant" in shapes[-1][2]
    assert not [at for _tag, at, _text in wiring_drawing(chain()).shapes if at["class"] == "ring"]
