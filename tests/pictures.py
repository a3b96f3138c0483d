"""Pictures and catalogs that name them, for the tests."""

import io
import struct
import zlib

import tomlkit
from PIL import Image

from fieldkit.catalog import read_catalog
from tests.support import chain


def saved(image, form="PNG", **options):
    image.save(file := io.BytesIO(), form, **options)
    return file.getvalue()


def plain(colour="green", form="PNG"):
    return saved(Image.new("RGB", (64, 40), colour), form)


def claiming(width, height):
    """A PNG whose header claims this size, with almost nothing after it."""
    content = plain()
    header = b"IHDR" + struct.pack(">II", width, height) + content[24:29]
    return content[:12] + header + struct.pack(">I", zlib.crc32(header)) + content[33:]


def pictured(folder, content=None, name="board.png", check_keys=(), **keys):
    """A catalog in a folder, whose every step names one picture. `False` leaves the file out."""
    document = tomlkit.parse(chain(3, format=2, **keys).source)
    for number, entry in enumerate([*document["subsystem"], *document["check"]]):
        entry.update(picture=name, spot=[0.25 + number / 10, 0.5])
    for check in document["check"]:
        check.update(check_keys)
    folder.mkdir(parents=True, exist_ok=True)
    (folder / "rig.toml").write_text(tomlkit.dumps(document), "utf-8")
    if content is not False:
        (folder / name).write_bytes(content or plain())
    return read_catalog(folder / "rig.toml")
