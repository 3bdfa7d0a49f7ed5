"""What a user can say about a table, where the file itself does not."""

from dataclasses import dataclass

from fitting.errors import InputError


@dataclass(frozen=True)
class ReadOptions:
    """What the user says about a file, where the file itself does not. None leaves it to the reader.

    These are the keywords of `read_curves`. `export`, `characterise` and `write_report` take them as `reading`.

    Attributes
    ----------
    voltage_column, current_column : str or int, optional
        A heading, or a number from 1. `current_column` may list several, with commas.
    voltage_unit, current_unit : str, optional
        Such as "mV", "mA" or "mA/cm2".
    area : float, optional
        The device's area, in place of the file's. It turns a current density into a current. [cm²]
    sheet : str or int, optional
        A workbook's sheet, by name or by number from 1.
    decimal : str, optional
        The decimal mark: "." or ",".
    read_as : str, optional
        The name of a saved format. Its choices become those of the attributes above that are not given, and this
        one becomes None.
    fill_gaps : bool, optional
        Use these options, and any conditions given beside them, only where a file leaves them open. Otherwise they
        replace what it states, with a warning where that differs.
    """

    voltage_column: str | int | None = None
    current_column: str | int | None = None
    voltage_unit: str | None = None
    current_unit: str | None = None
    area: float | None = None
    sheet: str | int | None = None
    decimal: str | None = None
    read_as: str | None = None
    fill_gaps: bool | None = None

    def __post_init__(self) -> None:
        if self.read_as is not None:
            from labapp.settings.file_formats import load_format  # slow to import

            for key, value in load_format(self.read_as).items():
                if getattr(self, key) is None:
                    object.__setattr__(self, key, value)
            object.__setattr__(self, "read_as", None)
        if self.decimal not in (None, ".", ","):
            raise InputError(f"The decimal mark is '.' or ',', not '{self.decimal}'.")
        if self.area is not None and not 0 < self.area < float("inf"):
            raise InputError(f"The area must be above zero, not {self.area:g} cm².")
