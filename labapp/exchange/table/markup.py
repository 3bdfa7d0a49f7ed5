"""The tables in a web page or in Excel's XML, which some programs save under the name of a workbook."""

import re
from html.parser import HTMLParser

from fitting.errors import InputError

_START = re.compile(r"\s*<(\?xml|!doctype|!--|html|head|meta|body|table|style|div|workbook)", re.IGNORECASE)
_ROWS = ("tr", "row")
_CELLS = ("td", "th", "cell")
_LINES = ("p", "div", "br", "li", "caption", "table", "h1", "h2", "h3", "h4")
_UNSEEN = (
    "style",
    "script",
    "title",
    "xml",
    "documentproperties",
    "excelworkbook",
    "worksheetoptions",
    "comment",
)
_MOST_CELLS = 5_000_000
_WIDEST_GAP = 256  # empty cells that one tag may stand for


def without_markup(text: str) -> str:
    """Tables as lines of cells between tabs. Any other text is returned as it is."""
    if not _START.match(text) or not re.search(r"<(\w+:)?(tr|row)\b", text, re.IGNORECASE):
        return text
    parser = _Tables()
    parser.feed(text)
    parser.end_line()
    return "\n".join(parser.lines)


class _Tables(HTMLParser):
    def __init__(self) -> None:
        super().__init__()
        self.lines: list[str] = []
        self._cells: list[str] = []
        self._words: list[str] = []
        self._span = 0  # the columns of the open cell; 0 outside any
        self._rows_left: dict[int, int] = {}  # for each column, how far a cell from above reaches down
        self._unseen = ""
        self._cell_count = 0  # in the lines so far

    def handle_starttag(self, tag: str, attrs: list[tuple[str, str | None]]) -> None:
        tag = tag.rpartition(":")[2]
        counts = {
            name.rpartition(":")[2]: int(value)
            for name, value in attrs
            if value and re.fullmatch("[0-9]{1,6}", value)
        }
        if tag in _UNSEEN:
            self._unseen = self._unseen or tag
        elif tag in _CELLS:
            self._start_cell(counts)
        elif tag in _ROWS or (tag in _LINES and not self._span):
            self.end_line()
        elif tag in _LINES:
            self._words.append(" ")
        elif tag == "sup" and self._words and self._words[-1][-1:].isdigit():
            self._words.append("^")  # 10³ is not 103

    def _start_cell(self, counts: dict[str, int]) -> None:
        self._end_cell()
        self._cells += [""] * min(counts.get("index", 0) - 1 - len(self._cells), _WIDEST_GAP)
        while self._rows_left.get(len(self._cells)):
            self._cells.append("")
        self._span = min(max(counts.get("colspan", 1), counts.get("mergeacross", 0) + 1), _WIDEST_GAP)
        if counts.get("rowspan", 1) > 1:
            columns = range(len(self._cells), len(self._cells) + self._span)
            self._rows_left |= dict.fromkeys(columns, counts["rowspan"])

    def handle_endtag(self, tag: str) -> None:
        tag = tag.rpartition(":")[2]
        if tag == self._unseen:
            self._unseen = ""
        elif tag in _CELLS:
            self._end_cell()
        elif tag in _ROWS or tag == "table":
            self.end_line()

    def handle_data(self, data: str) -> None:
        if not self._unseen:
            self._words.append(data)

    def _end_cell(self) -> None:
        text = " ".join("".join(self._words).split())
        if self._span or text:
            self._cells += [text, *[""] * (self._span - 1)]
        self._words, self._span = [], 0
        if self._cell_count + len(self._cells) > _MOST_CELLS:
            raise InputError(f"It has over the limit of {_MOST_CELLS:,} cells.")

    def end_line(self) -> None:
        self._end_cell()
        if self._cells:
            self.lines.append("\t".join(self._cells).rstrip("\t"))
            self._rows_left = {column: left - 1 for column, left in self._rows_left.items() if left > 1}
        self._cell_count += len(self._cells) + len(self._rows_left)
        self._cells = []
