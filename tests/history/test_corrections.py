"""Corrections that were made on different laptops."""


def test_changes_to_different_fields_all_hold(laptops):
    a, b = laptops("a b")
    a.repair("R-1", 1000, "fuse"), a.swap(b)
    a.run("correct", a.last_job, "--hours", 100), b.run("correct", b.last_job, "--failed", "psu")
    a.swap(b)
    assert a.jobs == b.jobs == [(100, ["psu"])]
    assert (a.seen()["psu"], a.doctor()) == ((1, 100), [])


def test_a_void_holds_against_two_corrections(laptops):
    a, designer = laptops("a designer")
    a.repair("R-1", 1000, "fuse"), a.swap(designer)
    a.run("correct", a.last_job, "--hours", 100), a.run("correct", a.last_job, "--failed", "psu")
    designer.run("correct", a.last_job, "--void")
    a.swap(designer)
    assert a.json("history")[0]["void"] and a.hours == designer.hours == {}
    a.run("correct", a.last_job, "--restore")
    assert (a.jobs, a.doctor()) == ([(100, ["psu"])], [])


def test_a_correction_of_an_open_job_holds_when_its_crew_finishes(laptops):
    a, b = laptops("a b")
    a.begin("R-1", 1000), a.swap(b)
    b.run("correct", b.last_job, "--hours", 100)
    a.repair("R-1", 1000, "amp"), a.swap(b)
    assert a.jobs == b.jobs == [(100, ["amp"])]


def test_a_true_conflict_is_shown_with_both_values_until_it_is_settled(laptops):
    a, b = laptops("a b")
    a.repair("R-1", 1000, "fuse"), a.swap(b)
    a.run("correct", job := a.last_job, "--hours", 200), b.run("correct", job, "--hours", 300)
    said = [a.swap(b), *a.doctor(), b.caveats["conflicting-corrections"]]
    said += [a.run("history", job).stdout, b.units("show", "R-1").stderr]
    assert len(said) == 5 and all('"200 h"' in text and '"300 h"' in text for text in said)
    assert a.hours == b.hours
    assert "void it" not in said[0] + a.run("sync", "status").stdout
    *advice, _hours = b.doctor()[0].split("fieldkit ")[-1].split()
    b.run(*advice, 200), a.swap(b)
    assert (a.hours, a.doctor(), b.doctor()) == ({"R-1": 200}, [], [])
