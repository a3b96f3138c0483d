"""Draw the board of the invented `field-radio`: `python deploy/draw_board.py`.

The drawing is 160 by 100 squares. In half blocks one square is one dot, so the letters lie on the
squares and stay sharp. The script prints the `spot` of each place, for the catalog.
"""

from pathlib import Path

from PIL import Image, ImageDraw

WIDTH, HEIGHT, SQUARE = 160, 100, 8
TARGET = Path(__file__).resolve().parent.parent / "catalogs" / "field-radio.png"

CASE, BOARD, TRACK, MODULE, SHIELD = "#3b3f35", "#0c4f2c", "#17693d", "#173a66", "#56616d"
WHITE, GOLD, STEEL, BLACK = "#ffffff", "#ffcf40", "#aab2ba", "#111111"
RED, LIT = "#c8372d", "#9fd88a"

# Each letter is three squares wide and five high.
_LETTERS = "0123456789ABCEFHPSTV+-"
_SHAPES = (
    "###  #  ### ### # # ### ### ### ### ###  #  ##   ## ### ### # # ###  ## ### # #        ",
    "# # ##    #   # # # #   #     # # # # # # # # # #   #   #   # # # # #    #  # #  #     ",
    "# #  #  ###  ## ### ### ###   # ### ### ### ##  #   ##  ##  ### ###  #   #  # # ### ###",
    "# #  #  #     #   #   # # #   # # #   # # # # # #   #   #   # # #     #  #  # #  #     ",
    "### ### ### ###   # ### ###   # ### ### # # ##   ## ### #   # # #   ##   #   #         ",
)
MODULES = (("A1", "A2", "A7", "A6"), ("A3", "A4", "A5", "A8"), ("A9", "A10", "A11", "A12"))
TEST_POINTS = {"A1": "TP2", "A2": "TP3"} | {f"A{n}": f"TP{n}" for n in (4, 5, 6, 7, 10, 11)}


class Drawing:
    def __init__(self) -> None:
        self.image = Image.new("RGB", (WIDTH * SQUARE, HEIGHT * SQUARE), CASE)
        self._draw = ImageDraw.Draw(self.image)
        self.places: dict[str, tuple[int, int]] = {}

    def box(self, x: float, y: float, w: float, h: float, fill: str, corner: float = 0) -> None:
        edges = x * SQUARE, y * SQUARE, (x + w) * SQUARE - 1, (y + h) * SQUARE - 1
        self._draw.rounded_rectangle(edges, corner * SQUARE, fill)

    def disc(self, x: int, y: int, across: float, fill: str) -> None:
        self.box(x + (1 - across) / 2, y + (1 - across) / 2, across, across, fill, across / 2)

    def write(self, x: int, y: int, text: str, fill: str = WHITE) -> None:
        """`y` is the middle row of the letters."""
        for place, letter in enumerate(text):
            for row, shapes in enumerate(_SHAPES):
                for column in range(3):
                    if shapes[4 * _LETTERS.index(letter) + column] == "#":
                        self.box(x + 4 * place + column, y - 2 + row, 1, 1, fill)

    def pad(self, name: str, x: int, y: int) -> None:
        """A place to put a probe."""
        self.disc(x, y, 3.4, GOLD)
        self.places[name] = x, y

    def module(self, name: str, x: int, y: int) -> None:
        height = 10 if name in ("A1", "A2") else 19  # their test points are on the board
        self.box(x, y, 36, height, STEEL, 1)
        fill = SHIELD if name in ("A4", "A5", "A8") else MODULE
        self.box(x + 0.3, y + 0.3, 35.4, height - 0.6, fill, 0.8)
        self.write(x + 3, y + 5, name)
        self.box(x + 17, y + 3, 7, 5, BLACK, 0.4)
        self.places[name] = x + 20, y + 5
        for screw in {y + 3, y + height - 4}:
            self.disc(x + 32, screw, 2.4, STEEL)
            self.box(x + 31.6, screw + 0.35, 1.8, 0.3, BLACK)
        if point := TEST_POINTS.get(name):
            self.disc(x + 6, y + 14, 5, BLACK)
            self.pad(point, x + 6, y + 14)
            self.write(x + 13, y + 14, point, GOLD)
        else:
            for fin in range(x + 3, x + 28, 3):
                self.box(fin, y + 11, 1, 6, STEEL if name == "A12" else BLACK)

    def socket(self, name: str, x: int, pins: str) -> None:
        self.box(x, 83, 44, 13, STEEL, 3)
        for place, pin in enumerate(pins):
            self.box(x + 2 + 14 * place, 85, 12, 9, BLACK, 1.5)
            self.write(x + 3 + 14 * place, 89, pin)
            self.pad(f"{name} {pin}", x + 10 + 14 * place, 89)

    def board(self) -> None:
        self.box(1, 14, 158, 66, BOARD, 1.5)
        for track in range(17, 79, 3):
            self.box(3, track, 154, 0.3, TRACK)
        for row, names in enumerate(MODULES):
            for column, name in enumerate(names):
                self.module(name, 3 + 39 * column, 16 + 21 * row)

    def outside(self) -> None:
        """The battery, the fuse, the handset and the antenna socket, along the top."""
        self.box(3, 1, 44, 11, BLACK, 1)
        self.box(3, 1, 5, 11, RED, 1)
        self.write(9, 6, "+")
        self.pad("battery +", 18, 6)
        self.write(24, 6, "15V")
        self.write(37, 6, "-")
        self.pad("battery -", 43, 6)
        self.write(52, 6, "4A")
        self.box(61, 4, 13, 5, STEEL, 1)
        self.box(64, 4, 7, 5, WHITE)
        self.box(64, 6.35, 7, 0.3, BLACK)
        self.places["fuse"] = 67, 6
        self.box(83, 3, 18, 4, BLACK, 1)
        for end in (80, 96):
            self.box(end, 2, 9, 9, BLACK, 3)
            self.disc(end + 4, 6, 4, SHIELD)
        self.places["earpiece"] = 84, 6
        for turn in range(105, 113, 2):
            self.box(turn, 5, 1.2, 3, BLACK, 0.6)
        self.box(113, 3, 7, 7, STEEL, 1.5)
        self.pad("handset plug", 116, 6)
        self.box(134, 3, 1, 7, WHITE)  # the sign for an antenna
        for step in (1, 2, 3):
            self.box(134 - step, 6 - step, 1, 1, WHITE)
            self.box(134 + step, 6 - step, 1, 1, WHITE)
        self.box(143, 8, 5, 8, STEEL)
        self.disc(145, 6, 10, STEEL)
        self.disc(145, 6, 7, BLACK)
        self.pad("antenna socket", 145, 6)

    def front_panel(self) -> None:
        self.box(3, 83, 36, 13, BLACK, 1)
        self.box(4, 84, 34, 11, LIT, 0.5)
        self.write(7, 89, "CH", BLACK)
        self.write(16, 89, "12", BLACK)
        self.places["display"] = 30, 89
        self.box(42, 85, 19, 9, RED, 1.5)
        self.write(44, 89, "TEST")
        self.socket("accessory socket", 65, "AEF")
        self.socket("handset socket", 113, "ABC")


def main() -> None:
    drawing = Drawing()
    drawing.board()
    drawing.outside()
    drawing.front_panel()
    drawing.image.quantize(16).save(TARGET, optimize=True)
    for name, (x, y) in drawing.places.items():
        print(f"{name}: spot = [{(x + 0.5) / WIDTH:.3f}, {(y + 0.5) / HEIGHT:.3f}]")


if __name__ == "__main__":
    main()
