"""Asking the terminal what it can show. A real pty plays the terminal."""

import fcntl
import os
import pty
import select
import struct
import subprocess
import sys
import termios

import pytest

SIXEL, PLAIN = b"\x1b[?63;1;2;4;6c", b"\x1b[?64;1;44c"
KITTY = {"TERM": "xterm-kitty", "COLORTERM": "truecolor"}
# The test plays the terminal, and on a busy machine it may answer later than any real one.
ASK = (
    "import fieldkit.tui.graphics as module; module.ANSWER_SECONDS = 60; "
    "from fieldkit.tui.graphics import *; print('found', *(graphics := terminal_graphics()))"
)


def on_terminal(script, answer=b"", pixels=(800, 480), typed=b"", **variables):
    """All that a script writes to a terminal which gives this answer."""
    near, far = pty.openpty()
    fcntl.ioctl(far, termios.TIOCSWINSZ, struct.pack("4H", 24, 80, *pixels))
    os.write(near, typed)
    env = {k: v for k, v in os.environ.items() if k not in ("TMUX", "FIELDKIT_GRAPHICS")}
    env, mode, shown = env | {"TERM": "xterm"} | variables, termios.tcgetattr(far), b""
    with subprocess.Popen([sys.executable, "-c", script], stdin=far, stdout=far, env=env) as child:
        while child.poll() is None or select.select([near], [], [], 0)[0]:
            if select.select([near], [], [], 0.01)[0]:
                shown += os.read(near, 65536)
                if shown.endswith(b"\x1b[c"):
                    os.write(near, answer)
    assert child.returncode == 0 and termios.tcgetattr(far) == mode
    os.close(near), os.close(far)
    return shown


@pytest.mark.parametrize(
    ("answer", "variables", "found"),
    [
        (SIXEL, {}, b"sixel (10, 20)"),
        (PLAIN, {}, b"blocks (1, 2)"),
        (b"\x1bP>|kitty(0.32.2)\x1b\\" + PLAIN, KITTY, b"kitty (10, 20)"),
        (b"\x1bP>|kitty(0.26.5)\x1b\\" + PLAIN, KITTY, b"blocks"),
        (SIXEL, {"FIELDKIT_GRAPHICS": "blocks"}, b"blocks"),
        (PLAIN, {"FIELDKIT_GRAPHICS": "sixel"}, b"sixel"),
    ],
    ids=range(6),
)
def test_the_terminal_gets_the_best_that_it_can_show(answer, variables, found):
    assert b"found " + found in on_terminal(ASK, answer, **variables)


@pytest.mark.parametrize("terminal", [{"pixels": (0, 0)}, {"TMUX": "1"}])
def test_a_terminal_whose_answer_is_of_no_use_is_not_asked(terminal):
    assert on_terminal(ASK, SIXEL, **terminal).startswith(b"found blocks")


def test_keys_that_were_typed_ahead_are_kept():
    script = f"{ASK}; import os; print('then', os.read(0, 9))"
    assert b"then b'12" in on_terminal(script, SIXEL, typed=b"12\n")


def test_the_library_asks_nothing_and_its_sixels_select_each_colour():
    script = f"""{ASK}
from PIL import Image
[part] = image_widget(graphics, image := Image.new("RGB", (30, 40), "red")).compose()
print(part._image_to_sixels(image))
from textual_image._terminal import get_cell_size
print(*get_cell_size())"""
    asked, later = on_terminal(script, SIXEL, pixels=(720, 432)).split(b"found")
    assert asked == b"\x1b[c" and b"\x1b[" not in later and b"\x1b_G" not in later
    assert b"#0;2;100;0;0#0" in later and later.endswith(b"9 18\r\n")
