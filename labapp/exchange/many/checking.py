"""Compares the files of an import with the run, and with each other."""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import replace
from pathlib import PurePosixPath

from fitting.errors import InputError
from fitting.progress import Progress
from labapp.core.specimen import imported_from
from labapp.exchange.given import held_remarks
from labapp.exchange.many.folders import Found
from labapp.exchange.many.ledger import Ledger, Matches, Place
from labapp.exchange.many.likeness import checksums_of, is_continued_by, likeness, name_one_file
from labapp.exchange.many.logs import KnownLogs, NewLogs
from labapp.exchange.many.outcomes import Item, spans
from labapp.exchange.many.sources import ImportSource
from labapp.exchange.reading import snapshots_among
from labapp.presentation.numbers import counted
from labapp.storage.snapshot import Snapshot

_WAYS_ON = (
    "A run keeps what it has, so nothing is added that would count twice. To have only the new reading, import "
    "into a new run. To have both, give --again."
)
_STILL_FLAGGED = (
    "The run keeps the unit that was assumed at first, and its flag. To be rid of that, import into a new run; "
    "an area can also be corrected in this one."
)


def checked(items: Sequence[Item], run: Snapshot | None, progress: Progress | None = None) -> list[Item]:
    """Each item that was just read, with what is new in it. An unwanted one makes no later one a duplicate."""
    checker = _Checker(run)
    done = []
    for item in items:
        try:
            with held_remarks() as records:
                item = checker.check(item, item.source) if item.source else item
            done.append(item.remarking(records))
        except (InputError, OSError) as error:
            done.append(item.refused(error))
        if progress:
            progress(len(done) / len(items))
    return done


def _where(places: Iterable[Place]) -> str:
    """Such as "curves 1-3 of the run"."""
    numbers = defaultdict(list)
    for place in places:
        numbers[place.file].append(place.number)
    return " and ".join(
        f"{'curve' if len(some) == 1 else 'curves'} {spans(some)} of {file or 'the run'}"
        for file, some in list(numbers.items())[:3]
    )


class _Checker:
    def __init__(self, run: Snapshot | None) -> None:
        self._ledger = Ledger(run)
        self._logs = KnownLogs(run)

    def check(self, item: Item, source: ImportSource) -> Item:
        matches = self._ledger.look_up(source.curves())
        logs, changed_holds = self._check_logs(source, is_wanted=item.is_wanted)
        new = [number for number in range(1, source.count + 1) if item.again or number not in matches.found]
        warnings = list(item.report.warnings)
        if new and not item.again:
            source, warnings = self._beside_earlier_import(source, matches, warnings)
        if item.is_wanted:
            self._ledger.note(source.name, source, matches)
        if matches.twins:
            place, alike = next(iter(matches.twins.values()))
            warnings.append(
                f"It has the very readings of {_where([place])}, but is taken for another device "
                f"({'; '.join(alike.differences)})."
            )
        if any(alike.settles_unit for _, alike in matches.found.values()):
            warnings.append(_STILL_FLAGGED)
        item = replace(item, source=source, logs=logs)
        item = item.reporting(name=source.name, new=tuple(new), warnings=tuple(warnings))
        return self._with_outcome(item, matches, changed_holds)

    def _with_outcome(self, item: Item, matches: Matches, changed_holds: Sequence[str]) -> Item:
        known = _where(place for place, _ in matches.found.values())
        changed = [(place, alike) for place, alike in matches.found.values() if alike.differences]
        if item.again and known:
            return item.reporting(message=f"A second copy, beside {known}. Both count.")
        if changed or changed_holds:
            where = _where(place for place, _ in changed) or "holds of the run"
            how = "; ".join(changed[0][1].differences if changed else changed_holds)
            message = f"It is there with other values, as {where} ({how}). {_WAYS_ON}"
            return item.reporting(outcome="imported otherwise", message=message)
        if item.report.new or item.logs:
            some = counted(len(matches.found), "curve")
            return item.reporting(message=f"There already: {some}, as {known}." if known else "")
        if not known:
            return item.reporting(outcome="already imported", message="It has nothing new.")
        place, _ = next(iter(matches.found.values()))
        original = place.file or self._ledger.origin_of(place.number).get("file", "")
        copy_of = "" if name_one_file(original, item.report.name) else original
        if copy_of and not place.file:
            known += f", from {copy_of}"
        message = f"It is there as {known}. For a second copy, give --again."
        return item.reporting(outcome="already imported", message=message, copy_of=copy_of)

    def _check_logs(self, source: ImportSource, *, is_wanted: bool) -> tuple[NewLogs, Sequence[str]]:
        """What is new, and how the first hold differs that is known with other values than the user now gives."""
        with source.opened() as file:
            for snapshot in snapshots_among([file]):
                new = self._logs.new_in(snapshot)
                differences: Sequence[str] = ()
                for hold in source.restated(snapshot.each_hold()):
                    known = self._logs.known_as(hold) if source.replacing or source.gaps else None
                    alike = known and likeness(hold.as_curve(), known.as_curve())
                    differences = differences or (alike.differences if alike else ())
                if is_wanted:
                    self._logs.note(snapshot)
                return new, differences
        return NewLogs(), ()

    def _beside_earlier_import(
        self, source: ImportSource, matches: Matches, warnings: list[str]
    ) -> tuple[ImportSource, list[str]]:
        """A file that has grown keeps its earlier name, and a namesake of an earlier file gets its folder's too."""
        first = next(source.curves([1])) if source.renames else None
        if first is None or imported_from(first) != source.name:
            return source, warnings
        checksums = checksums_of(first.setup["import"])
        matched = {place.number for place, _ in matches.found.values() if not place.file}
        earlier = self._ledger.origin_of(min(matched)) if matched else {}
        last = self._ledger.last_from(source.name)
        if (
            last
            and last.number
            and last.number not in matched
            and any(is_continued_by(last, curve) for curve in source.curves())
        ):
            earlier = last.setup["import"]
            return replace(source, name=earlier["file"], checksum=earlier.get("checksum")), [
                *warnings,
                f"It was imported before with fewer points, as curve {last.number} of the run, perhaps while "
                "it was being written. Both count, unless you import into a new run.",
            ]
        if PurePosixPath(earlier.get("file", "")).name == source.path.name:
            source = replace(source, name=earlier["file"], checksum=earlier.get("checksum"))
            checksums |= checksums_of(earlier)
        others = [
            Place("", number) for number in self._ledger.numbers_from(checksums) if number not in matched
        ]
        if others:
            warnings = [
                *warnings,
                f"This file was imported before with other points, as {_where(others)}. If that was a misreading, "
                "import into a new run, or both will count.",
            ]
        elif not matched and self._ledger.has_file_named(source.name):
            source = replace(source, name=Found(source.path, source.name).with_parent().name)
        return source, warnings
