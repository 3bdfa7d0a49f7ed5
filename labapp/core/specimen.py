"""Which physical device a curve is of. Whatever averages, pairs or counts curves asks here."""

from dataclasses import dataclass
from pathlib import PurePath

from labapp.core.curve import Curve


@dataclass(frozen=True)
class Specimen:
    """Equal for the curves of one device, and unequal wherever anything recorded tells two apart.

    Attributes
    ----------
    device, substrate, group, sample
        As the curves have them. Pixels of different substrates or groups often share a name.
    module
        The name of its datasheet.
    file, checksum
        The other program's file that it was read from, unless it has a name that holds beyond that file. The
        checksum tells apart files of one name.
    """

    device: str = ""
    substrate: str = ""
    group: str = ""
    sample: str = ""
    module: str = ""
    file: str = ""
    checksum: int | None = None
    is_simulated: bool = False

    @property
    def name(self) -> str:
        """What a table calls it."""
        return self.device or self.sample or self.file or self.module or "unnamed device"

    @property
    def full_name(self) -> str:
        """With whatever else tells it from a namesake."""
        known = (self.group, self.substrate or self.file, self.sample, self.name)
        return "/".join(dict.fromkeys(filter(None, known)))


def specimen_of(curve: Curve) -> Specimen:
    """The device that a curve is of. Other programs' files that name no sample hold devices of their own."""
    file = imported_from(curve)
    is_named_by_file = not curve.device or curve.substrate == substrate_of_file(file)
    is_of_file = bool(file) and not curve.sample and is_named_by_file
    return Specimen(
        device=curve.device,
        substrate=curve.substrate,
        group=curve.group,
        sample=curve.sample,
        module=curve.module.name if curve.module else "",
        file=file if is_of_file else "",
        checksum=curve.setup["import"].get("checksum") if is_of_file else None,
        is_simulated=curve.is_simulated,
    )


def imported_from(curve: Curve) -> str:
    """The name of the other program's file that it was read from; "" for a curve measured by labapp."""
    return str(curve.setup.get("import", {}).get("file", ""))


def substrate_of_file(file: str) -> str:
    """What the substrate is called where a file names its devices, but not what they are on."""
    return file.removesuffix(PurePath(file).suffix)


def names_of(specimens: list[Specimen]) -> list[str]:
    """A name for each. Namesakes get their full names, and then numbers."""
    names = [one.name for one in specimens]
    if len(set(names)) < len(names):
        names = [one.full_name for one in specimens]
    seen: dict[str, int] = {}
    numbered = []
    for name in names:
        seen[name] = seen.get(name, 0) + 1
        numbered.append(name if seen[name] == 1 else f"{name} ({seen[name]})")
    return numbered
