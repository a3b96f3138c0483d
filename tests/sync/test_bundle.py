"""Bundles that are damaged, misnamed, too new or too large, and how one gets onto a stick."""

import errno
import gzip
import os
import stat
import zlib
from hashlib import sha256

import pytest

from fieldkit.errors import FieldkitError
from fieldkit.sync import bundle
from fieldkit.sync.keys import SigningKey
from fieldkit.workbench.trust import KEY_FILE


@pytest.fixture
def sent(crews, stick):
    """A bundle of one record, that record's id, and a laptop that has work of its own."""
    work = crews["a"].log()
    crews["b"].log()
    return crews["a"].export(stick), work, crews["b"]


def files_of(crew):
    return {path.name: path.read_bytes() for path in crew.home.iterdir()}


def test_a_bundle_cut_at_any_length_changes_nothing_and_a_full_copy_then_works(sent):
    path, work, b = sent
    whole, before = path.read_bytes(), files_of(b)
    for length in range(len(whole)):
        path.write_bytes(whole[:length])
        (refusal,) = b.read(path.parent, trusting=True).refusals
        assert "cut short" in refusal and path.name in refusal
    assert files_of(b) == before
    path.write_bytes(whole)
    assert not b.read(path.parent, trusting=True).refusals
    assert work < b.work


def test_any_flipped_or_added_byte_is_reported_as_altered_even_under_another_name(sent):
    path, _work, b = sent
    whole, before = path.read_bytes(), files_of(b)
    path = path.rename(path.with_name("holiday.jpg"))
    for place in range(len(whole) + 1):
        changed = bytearray(whole.ljust(place + 1))
        changed[place] ^= 1 << place % 8
        path.write_bytes(changed)
        (refusal,) = b.read(path.parent, trusting=True).refusals
        assert "altered" in refusal
    assert files_of(b) == before


def test_a_later_format_asks_for_an_upgrade(sent):
    path, _work, b = sent
    start = bundle.MAGIC + (3).to_bytes(4)
    path.write_bytes(start + zlib.crc32(start).to_bytes(4) + b"whatever follows in format 3")
    (refusal,) = b.read(path.parent, trusting=True).refusals
    assert "has format 3" in refusal and "Upgrade" in refusal


@pytest.mark.parametrize("declared", [100, 70_000_000, 2**60])
def test_a_bundle_that_unpacks_too_large_is_refused_whatever_it_declares(crews, stick, declared):
    payload = gzip.compress(b" " * 1_000_000) * 70
    header = bundle.signed_header(
        SigningKey.generate(), len(payload), declared, sha256(payload).digest()
    )
    (stick / "big.fkb").write_bytes(header + payload)
    (refusal,) = crews["b"].read(stick, trusting=True).refusals
    assert "too large when unpacked" in refusal


def test_good_bundles_are_found_among_bad_ones_and_other_files(sent, crews, stick):
    path, work, b = sent
    whole = path.read_bytes()
    path.rename(stick / "RENAMED.TXT")
    (stick / "copy of it.FKB").write_bytes(whole)
    (stick / "0-empty.fkb").touch()
    for name in ("empty.txt", "._attributes.fkb", ".unfinished.fkb.1234.part"):
        (stick / name).touch()
    (stick / "photo.png").write_bytes(b"\x89PNG\r\n\x1a\n" + bytes(100))
    (stick / "folder.fkb").mkdir()
    os.mkfifo(stick / "pipe.fkb")
    report = b.read(stick, trusting=True)
    assert [path.name for path in report.imported] == ["RENAMED.TXT", "copy of it.FKB"]
    assert len(report.refusals) == 1 and "0-empty.fkb" in report.refusals[0]
    assert report.received.records == 1 and work < b.work


def test_the_key_is_private_and_never_leaves(sent, crews):
    key_file = crews["a"].home / KEY_FILE
    assert stat.S_IMODE(key_file.stat().st_mode) == 0o600
    whole, seed = sent[0].read_bytes(), SigningKey.load(key_file)._private.private_bytes_raw()
    content = whole + gzip.decompress(whole[bundle.HEADER_SIZE :])
    for secret in (seed, seed.hex().encode(), key_file.read_bytes().splitlines()[1], b"local."):
        assert secret not in content


def test_a_bundle_is_flushed_then_named_then_its_folder_flushed(crews, stick, monkeypatch):
    crews["a"].export()
    flushes, fsync = [], os.fsync

    def watched(descriptor):
        is_folder = stat.S_ISDIR(os.fstat(descriptor).st_mode)
        flushes.append((is_folder, len(bundle.find_bundles(stick))))
        fsync(descriptor)

    monkeypatch.setattr(os, "fsync", watched)
    crews["a"].export(stick)
    assert flushes == [(False, 0), (True, 1)]


def full(descriptor):
    raise OSError(errno.ENOSPC, "No space left on device")


def forgetful(descriptor):
    if stat.S_ISREG(os.fstat(descriptor).st_mode):
        os.ftruncate(descriptor, 300)


@pytest.mark.parametrize(("fsync", "message"), [(full, "No space"), (forgetful, "read back")])
def test_a_failing_stick_is_not_called_done(sent, crews, stick, monkeypatch, fsync, message):
    monkeypatch.setattr(os, "fsync", fsync)
    with pytest.raises(FieldkitError, match=message):
        crews["a"].export(stick)
    assert list(stick.iterdir()) == [sent[0]]
    assert crews["a"].undelivered == 1
