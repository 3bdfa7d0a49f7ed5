"""A summary of cells as CSV or xlsx, in the units that papers use."""

from pathlib import Path
from typing import Any

from labapp.analysis.summarise.doubts import doubts_about
from labapp.analysis.summarise.statistics import Difference
from labapp.analysis.summarise.summary import Summary, value_of
from labapp.exchange.formats.spreadsheets import csv_writer, inert, xlsx_cell
from labapp.presentation.holds import steady_headline
from labapp.presentation.summary import MEASURES, Measure, group_label, measures_of, rows_for

Sheet = list[list[Any]]
"""The header, and then the rows."""

_STATISTICS = ("mean", "std", "minimum", "q1", "median", "q3", "maximum", "best")
_DIFFERENCES = ("difference", "difference_low", "difference_high", "by_substrates_low", "by_substrates_high")
_NARROWEST_COLUMN = 12  # characters


def _scaled(measure: Measure, value: float | None) -> float | None:
    return None if value is None else value * measure.scale


def _unit(measure: Measure) -> str:
    return measure.unit.replace("²", "2")


def _ends(difference: Difference | None) -> tuple[float | None, ...]:
    return (difference.value, difference.low, difference.high) if difference else (None, None, None)


def statistics_sheet(summary: Summary) -> Sheet:
    """A row for each quantity, group and direction."""
    names = [summary.by, "direction", "quantity", "unit", "n"]
    counts = ["devices", "dead", "dead_devices", "scan", "doubts"]
    sheet: Sheet = [[*names, *_STATISTICS, "control", *_DIFFERENCES, *counts]]
    measures = [MEASURES[shown.name] for shown in measures_of(summary)]  # a file's units never vary
    for measure in measures or [MEASURES["efficiency"]]:
        for direction, row in rows_for(summary, measure):
            found = row.statistics[measure.name]
            differences = _ends(row.differences.get(measure.name))
            differences += _ends(row.substrate_differences.get(measure.name))[1:]
            sheet.append(
                [
                    *(group_label(summary, row.group), direction, measure.name, _unit(measure), found.n),
                    *(_scaled(measure, getattr(found, name)) for name in _STATISTICS),
                    None if summary.control is None else group_label(summary, summary.control),
                    *(_scaled(measure, value) for value in differences),
                    *(len(row.devices), len(row.dead), ", ".join(device.name for device in row.dead)),
                    *(summary.scan, " ".join(row.doubts)),
                ]
            )
    return sheet


def device_sheet(summary: Summary) -> Sheet:
    """A row for each point of the box plots, and for each device that has none."""
    names = ["device", "substrate", "group", "sample", "state", "direction", "file", "curve"]
    sheet: Sheet = [
        [*names, *(f"{one.name} ({_unit(one)})" for one in MEASURES.values()), "stabilised", "doubts"]
    ]
    for device in summary.devices:
        specimen = device.specimen
        start = [device.name, specimen.substrate, specimen.group, specimen.sample, device.state]
        steady = " ".join(map(steady_headline, device.steady.values()))
        for direction, scan in device.scans.items():
            values = [_scaled(measure, value_of(scan, name)) for name, measure in MEASURES.items()]
            doubts = " ".join(doubts_about([(device, scan)]))
            sheet.append([*start, direction, scan.file, scan.number, *values, steady, doubts])
        if not device.scans:
            evidence = device.contact.sentence if device.contact else ""
            sheet.append([*start, "", device.files[0], None, *[None] * len(MEASURES), steady, evidence])
    return sheet


def _sheets(summary: Summary) -> dict[str, Sheet]:
    remarks = [["remark"], *([text] for text in (*summary.doubts, *summary.remarks))]
    return {"statistics": statistics_sheet(summary), "devices": device_sheet(summary), "remarks": remarks}


def csv_paths(output: Path) -> list[Path]:
    """The statistics go into `output`, and the devices and the remarks beside it."""
    return [output, *(output.with_stem(f"{output.stem}-{name}") for name in ("devices", "remarks"))]


def write_csv(summary: Summary, paths: list[Path]) -> None:
    """`paths` are as from `csv_paths`."""
    for (header, *rows), path in zip(_sheets(summary).values(), paths, strict=True):
        with csv_writer(path, header) as writer:
            writer.writerows(map(inert, row) for row in rows)


def write_xlsx(summary: Summary, path: Path) -> None:
    """A sheet each for the statistics, the devices and the remarks."""
    from openpyxl import Workbook
    from openpyxl.utils import get_column_letter

    workbook = Workbook(write_only=True)
    try:
        for title, rows in _sheets(summary).items():
            sheet = workbook.create_sheet(title)
            sheet.freeze_panes = "A2"
            for place, heading in enumerate(rows[0], 1):
                sheet.column_dimensions[get_column_letter(place)].width = max(
                    len(heading) + 2, _NARROWEST_COLUMN
                )
            for row in rows:
                sheet.append([xlsx_cell(sheet, value) for value in row])
    finally:
        workbook.save(path)  # also after an error: this is what removes openpyxl's own scratch files
