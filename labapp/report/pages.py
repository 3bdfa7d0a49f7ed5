"""Lays out headings, text, tables and plots down A4 pages. Users' text is never taken for markup."""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.text import Text
from matplotlib.ticker import FixedLocator

from labapp.presentation import colours
from labapp.report import fonts
from labapp.report.typesetting import SIZE, column_layout, wrapped

Drawing = Callable[[Any], None]
"""Draws on a row of axes. Users' text in it must be `fonts.legible`."""

# Lengths are in points.
_POINTS_PER_INCH = 72
_WIDTH, _HEIGHT = 595.3, 841.9
_MARGIN = 50.0
TEXT_WIDTH = _WIDTH - 2 * _MARGIN
LEADING = 12.5  # from line to line
HEADING_ROOM = 29
SIGNATURE_ROOM = 50
_AFTER_PARAGRAPH = 3
_FOOTER_LEVEL = 28  # above the bottom edge
_ROWS_KEPT_TOGETHER = 16
_LOGO_WIDTH, _LOGO_HEIGHT = 130.0, 44.0
_LABEL_WIDTH = 66  # in a block of facts
_STAMP_STYLE: dict[str, Any] = {"size": 9, "weight": "bold", "color": colours.FIT}
GREY = "#555555"


def style() -> dict[Any, Any]:
    """Matplotlib's settings for reports."""
    return {
        "font.family": [fonts.MAIN_FAMILY],
        "font.size": SIZE,
        "text.parse_math": False,
        "text.usetex": False,
        "svg.fonttype": "none",
        "axes.formatter.useoffset": False,
        "axes.grid": True,
        "grid.alpha": 0.3,
    }


def paragraph_height(text: str) -> float:
    return LEADING * len(wrapped(text, TEXT_WIDTH)) + _AFTER_PARAGRAPH


class Pages:
    """`figures` keeps each plot by name, to be drawn again on its own.

    `cut_short` has the label and the whole text of whatever did not fit its place.
    """

    def __init__(self, title: str, stamp: str = "") -> None:
        self.title = title
        self.stamp = stamp
        """A warning that every page, and every figure written alone, bears."""
        self.pages: list[Figure] = []
        self.figures: dict[str, tuple[Drawing, int, float]] = {}
        self.cut_short: list[list[str]] = []
        self._down = _HEIGHT  # from the top of the page to the next line
        self._heading: str | None = None
        self._make_room(0)

    @property
    def room(self) -> float:
        """The height that is left on this page."""
        return _HEIGHT - _MARGIN - self._down

    def new_page(self) -> None:
        """Whatever follows starts one."""
        self._down = _HEIGHT

    def keep_together(self, height: float) -> None:
        """Go to a new page unless this one has room for so much."""
        if height > self.room:
            self.new_page()

    def letterhead(self, name: str, address: str, logo: np.ndarray | None) -> None:
        """The laboratory with its logo, if there are any, and then the title."""
        top = self._down
        width = TEXT_WIDTH if logo is None else TEXT_WIDTH - _LOGO_WIDTH - 12
        for line in self._lines("Laboratory", name, width, "bold", 11) if name else ():
            self._write(_MARGIN, line, size=11, weight="bold")
            self._down += 15
        for line in self._lines("Address", address, width) if address else ():
            self._write(_MARGIN, line, color=GREY)
            self._down += LEADING
        if logo is not None:
            box = (_WIDTH - _MARGIN - _LOGO_WIDTH, _HEIGHT - top - _LOGO_HEIGHT, _LOGO_WIDTH, _LOGO_HEIGHT)
            left, bottom, across, tall = np.divide(box, (_WIDTH, _HEIGHT) * 2)
            axes = self.pages[-1].add_axes((left, bottom, across, tall), anchor="NE")
            axes.imshow(logo, interpolation="none")
            axes.set_axis_off()
        if self._down > top:
            self._down += 6
        self._write(_MARGIN, self.title, size=17, weight="bold")
        self._down = max(self._down + 28, top + (0 if logo is None else _LOGO_HEIGHT + 4))

    def facts(self, left: Sequence[Sequence[str]], right: Sequence[Sequence[str]]) -> None:
        """Two lists of label and text, side by side."""
        top = self._down
        bottom = top
        half = TEXT_WIDTH / 2
        for start, rows in ((_MARGIN, left), (_MARGIN + half + 5, right)):
            self._down = top
            for label, text in rows:
                self._write(start, label, color=GREY)
                for line in self._lines(label, text, half - _LABEL_WIDTH - 12):
                    self._write(start + _LABEL_WIDTH + 7, line)
                    self._down += LEADING
            bottom = max(bottom, self._down)
        self._down = bottom

    def signature(self, signatory: str) -> None:
        """Lines for a date and a signature, in the last `SIGNATURE_ROOM` of this page."""
        self._down = _HEIGHT - _MARGIN - LEADING
        split = _MARGIN + 0.3 * TEXT_WIDTH
        caption = f"Signature: {signatory}" if signatory else "Name and signature"
        for start, end, text in ((_MARGIN, split - 20, "Date"), (split, _WIDTH - _MARGIN, caption)):
            self._rule(self._down - 2, start, end)
            (line,) = self._lines("Signatory", text, end - start, most_lines=1)
            self._write(start, fonts.left_to_right(line), color=GREY)
        self.new_page()

    def heading(self, text: str) -> None:
        """Written together with whatever follows, so that it never ends a page."""
        self._heading = text

    def paragraph(self, text: str, colour: str = "black", weight: str = "normal", size: float = SIZE) -> None:
        leading = LEADING * size / SIZE
        for line in wrapped(text, TEXT_WIDTH, weight, size):
            self._make_room(leading)
            self._write(_MARGIN, fonts.left_to_right(line), size, color=colour, weight=weight)
            self._down += leading
        self._down += _AFTER_PARAGRAPH

    def table(self, rows: Sequence[Sequence[str]], header: Sequence[str] = ()) -> None:
        """The widest columns wrap if the table would not fit. The header is repeated on each page."""
        widths, gutter = column_layout(rows, header, TEXT_WIDTH)
        lefts = [_MARGIN + sum(widths[:column]) + gutter * column for column in range(len(widths))]
        self._make_room(LEADING * min(len(rows) + 1, _ROWS_KEPT_TOGETHER))
        inks = ["black"] * len(widths)
        titles = [wrapped(title, width, "bold") for title, width in zip(header, widths, strict=False)]
        if header:
            self._table_row(titles, lefts, inks, "bold")
        else:
            inks[0] = GREY  # the first column holds the labels
        for row in rows:
            cells = [wrapped(cell, width) for cell, width in zip(row, widths, strict=True)]
            if header and self.room < LEADING * max(map(len, cells)):
                self.new_page()
                self._table_row(titles, lefts, inks, "bold")
            self._table_row(cells, lefts, inks, "normal")
        self._down += 5

    def _table_row(self, cells: list[list[str]], lefts: list[float], inks: list[str], weight: str) -> None:
        """`cells` has the lines of each cell."""
        for line in range(max(map(len, cells))):
            self._make_room(LEADING)
            for cell, left, ink in zip(cells, lefts, inks, strict=True):
                if line < len(cell) and cell[line]:
                    self._write(left, cell[line], weight=weight, color=ink)
            self._down += LEADING

    def plots(
        self,
        name: str,
        draw: Drawing,
        columns: int,
        height: float = 200.0,
        indent: float = 38,
        room_below: float = 0,
    ) -> None:
        """A row of plots, `height` points tall, with `indent` for the labels on their left.

        `room_below` is added for long labels under them.
        """
        self.figures[name] = draw, columns, height + room_below
        self._make_room(height + room_below)
        frame = {"left": (_MARGIN + indent) / _WIDTH, "right": 1 - _MARGIN / _WIDTH, "wspace": 0.17 * columns}
        frame |= {"top": 1 - (self._down + 9) / _HEIGHT, "bottom": 1 - (self._down + height - 32) / _HEIGHT}
        draw(self.pages[-1].subplots(1, columns, squeeze=False, gridspec_kw=frame)[0])
        self._down += height + room_below

    def finish(self, footer: str) -> None:
        """Give each page its stamp, footer and number, and each text its fonts."""
        (footer,) = wrapped(footer, TEXT_WIDTH - 70, size=7, most_lines=1)
        level = _FOOTER_LEVEL / _HEIGHT
        for number, page in enumerate(self.pages, 1):
            if self.stamp:
                page.text(1 - _MARGIN / _WIDTH, 0.975, self.stamp, ha="right", va="top", **_STAMP_STYLE)
            page.text(_MARGIN / _WIDTH, level, fonts.left_to_right(footer), size=7, color=GREY)
            count = f"Page {number} of {len(self.pages)}"
            page.text(1 - _MARGIN / _WIDTH, level, count, size=7, color=GREY, ha="right")
            give_fonts(page)

    def characters(self) -> str:
        """All the text so far, that of the plots included."""
        return " ".join(text.get_text() for page in self.pages for text in texts_of(page))

    def _lines(
        self,
        label: str,
        text: str,
        width: float,
        weight: str = "normal",
        size: float = SIZE,
        most_lines: int = 2,
    ) -> list[str]:
        lines = wrapped(text, width, weight, size, most_lines)
        if lines[-1].endswith("…") and not text.endswith("…"):
            self.cut_short.append([label, text])
        return lines

    def _make_room(self, height: float) -> None:
        """Start a new page unless `height` fits on this one, and write the heading that is waiting."""
        heading = self._heading
        self._heading = None
        if heading:
            height += HEADING_ROOM
        if height > self.room:
            self.pages.append(Figure(figsize=(_WIDTH / _POINTS_PER_INCH, _HEIGHT / _POINTS_PER_INCH)))
            self._down = _MARGIN
        if heading:
            (line,) = wrapped(heading, TEXT_WIDTH, "bold", 11, most_lines=1)
            self._down += 8
            self._write(_MARGIN, fonts.left_to_right(line), size=11, weight="bold")
            self._rule(self._down + 15, _MARGIN, _WIDTH - _MARGIN)
            self._down += HEADING_ROOM - 8

    def _rule(self, down: float, start: float, end: float) -> None:
        level = 1 - down / _HEIGHT
        self.pages[-1].add_artist(
            Line2D([start / _WIDTH, end / _WIDTH], [level, level], color=GREY, linewidth=0.5)
        )

    def _write(self, left: float, text: str, size: float = SIZE, **appearance: Any) -> None:
        self.pages[-1].text(left / _WIDTH, 1 - (self._down + size) / _HEIGHT, text, size=size, **appearance)


def texts_of(figure: Figure) -> list[Text]:
    """Those that can hold users' words: the page's own, and the plots' notes and legends."""
    texts = list(figure.texts)
    for axes in figure.axes:
        legend = axes.get_legend()
        texts += [*axes.texts, *(legend.get_texts() if legend else ())]
        if isinstance(axes.xaxis.get_major_locator(), FixedLocator):  # a box plot's, which name groups
            texts += axes.get_xticklabels()
    for legend in figure.legends:
        texts += legend.get_texts()
    return texts


def give_fonts(figure: Figure) -> None:
    """Give each text the fonts that have its characters."""
    for text in texts_of(figure):
        text.set_fontfamily(fonts.families_for(text.get_text()))


def alone(draw: Drawing, columns: int, height: float, stamp: str = "") -> Figure:
    """One row of plots as a figure of its own."""
    figure = Figure(figsize=(8, height / 60), layout="constrained")
    draw(figure.subplots(1, columns, squeeze=False)[0])
    if stamp:
        figure.suptitle(stamp, **_STAMP_STYLE)
    give_fonts(figure)
    return figure
