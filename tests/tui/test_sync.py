from pathlib import Path

import pytest

from fieldkit.sync import sticks as sync_sticks
from fieldkit.tui.page import Notice
from fieldkit.tui.sync import ExportPage, ImportPage
from fieldkit.workbench import trust
from tests.sync.conftest import crews, small_bundles, stick  # noqa: F401 - fixtures
from tests.tui.driving import opened

# ruff: noqa: F811


@pytest.fixture
def mounted(monkeypatch):
    sticks = []
    monkeypatch.setattr(sync_sticks, "mounted_sticks", lambda: sticks)
    return sticks


def test_sticks_are_told_from_the_laptops_own_disks():
    table = r"""
        /dev/nvme0n1p1 /boot/efi vfat rw 0 0
        /dev/sda1 /mnt/data ext4 rw 0 0
        /dev/sr0 /media/olha/cd iso9660 ro 0 0
        tmpfs /run/media/olha tmpfs rw 0 0
        /dev/sdb1 /media/olha/NO\040NAME vfat rw 0 0
        /dev/sdc1 /mnt exfat rw 0 0
    """
    assert sync_sticks.sticks_in_mount_table(table) == [Path("/media/olha/NO NAME"), Path("/mnt")]


async def test_one_stick_is_written_without_a_further_key(crews, stick, mounted):
    a = crews["a"]
    work = a.log(2)
    mounted.append(stick)
    async with opened(a.bench, Notice("Home", "the start"), ExportPage()) as screen:
        await screen.see("DONE")
        assert screen.shows(a.key) and screen.shows("2 records have no receipt")
        await screen.press("f1", "escape", "enter")
        await screen.see("the start")
    assert len(crews["b"].read(stick, trusting=True).imported) == 1 and crews["b"].work == work


async def test_of_several_sticks_one_is_chosen_and_a_pulled_one_is_not_faked(crews, stick, mounted):
    mounted += [stick / "pulled", stick]
    async with opened(crews["a"].bench, ExportPage()) as screen:
        await screen.see("Which stick?")
        await screen.press("1")
        await screen.see("FAILED")
        assert not any(stick.iterdir())
        await screen.press("f4", "2")
        await screen.see("DONE")
    assert len(list(stick.glob("*.fkb"))) == 1


async def test_without_a_stick_a_folder_is_asked_for_and_remembered(crews, stick, mounted):
    async with opened(crews["a"].bench, ExportPage()) as screen:
        await screen.see("No USB stick")
        await screen.enter("/no/such/[/x]")
        await screen.see('There is no folder "/no/such/[/x]"')
        await screen.enter(f'"{stick}"')
        await screen.see("DONE")
    (stick / "bad.fkb").touch()
    async with opened(crews["a"].bench, ImportPage()) as screen:
        await screen.see("No USB stick")
        await screen.press("enter")
        await screen.see("REFUSED")
        assert screen.shows("cut short") and screen.shows("Took in 0 new records")


async def test_only_the_strangers_that_were_shown_are_enrolled(crews, stick, mounted):
    a, b, late = crews("a b late")
    trust.this_laptop(a.bench, "[/x] crew")
    work = a.log(2)
    a.export(stick)
    mounted.append(stick)
    async with opened(b.bench, ImportPage()) as screen:
        await screen.see(f"{a.key} ([/x] crew)")
        assert not b.work
        late.log(), late.export(stick)
        await screen.press("f2")
        await screen.see(late.key)
        assert b.work == work
        await screen.press("f2")
        await screen.see("DONE")
    assert b.work == work | late.work


async def test_a_place_for_sticks_with_none_in_is_refused(crews, stick, mounted, monkeypatch):
    monkeypatch.setattr(sync_sticks, "MOUNT_PLACES", [stick])
    async with opened(crews["a"].bench, ExportPage()) as screen:
        await screen.see("No USB stick")
        await screen.enter(str(stick))
        await screen.see("No stick is in")
    assert not any(stick.iterdir())


async def test_everything_is_written_on_request(crews, stick, mounted, small_bundles):
    a, b = crews("a b")
    work = a.log(2)
    b.exchange(a)
    mounted.append(stick)
    async with opened(a.bench, ExportPage()) as screen:
        await screen.see("Wrote 0 records")
        assert screen.shows("The fleet is not sealed")
        await screen.press("f2")
        await screen.see("Wrote 2 records")
    assert not crews["new"].read(stick, trusting=True).ahead and crews["new"].work == work
