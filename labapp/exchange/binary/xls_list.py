"""Reads an old Excel workbook as a person sees it, for a list of devices."""

from labapp.exchange.binary.xls import each_sheet


def load(data: bytes) -> list[tuple[list[list[str]], list[list[int]]]]:
    """Each visible sheet's rows, and its merged cells as first row, last row and first column, from 1."""
    return [
        (rows, [[top + 1, bottom, left + 1] for top, bottom, left, _ in sheet.merged_cells])
        for sheet, rows in each_sheet(data, with_merges=True)
        if not sheet.visibility
    ]
