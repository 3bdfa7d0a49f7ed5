"""`labapp extract`, `compare` and `modules`."""

import sys
import tomllib
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

from typer import Argument, Option, confirm, prompt

from fitting.errors import InputError
from labapp.cli.groups import READING, with_groups
from labapp.cli.options import (
    Curves,
    Group,
    Irradiance,
    Json,
    Module,
    RearIrradiance,
    TemperatureOrVoc,
    TrustSensors,
    file_argument,
)
from labapp.core.quantities import QUANTITIES

if TYPE_CHECKING:
    from fitting.datasheet import Datasheet

_MOST_MODULES = 40  # in a table; JSON has them all
_FURTHER_COLUMNS = ("technology", "gamma_pmp", "low_light_efficiency", "bifaciality", "noct")


def extract(
    module: Annotated[
        str, Option("--module", "-m", metavar="MODULE", help="A TOML or PAN file, or a library name.")
    ],
    method: Annotated[
        list[str] | None, Option(metavar="NAME", help="A method, or all.  [default: bracketed]")
    ] = None,
    seed: Annotated[int, Option(min=0, metavar="N", help="For pso and nsga2.")] = 0,
    full_budget: Annotated[
        bool, Option("--full-budget", help="Run pso and nsga2 as long as the paper did.")
    ] = False,
    json: Json = False,
) -> None:
    """Extract the five parameters from a datasheet."""
    from fitting import extraction
    from fitting.choices import expand
    from labapp.cli import results, terminal
    from labapp.settings.library import load_module

    sheet = load_module(module)
    extractions = []
    for name in expand(method or [extraction.DEFAULT_METHOD], extraction.METHODS, extraction.find_method):
        with terminal.fraction_bar(name) as progress:
            options: dict[str, Any] = {}
            if extraction.METHODS[name].slow:
                options = {"seed": seed, "full_budget": full_budget, "progress": progress}
            extractions.append(extraction.extract(sheet, name, **options))
    if json:
        terminal.print_json(extractions)
    else:
        results.print_extractions(extractions)


@with_groups(READING)
def compare(
    file: Annotated[Path, file_argument("FILE", "A run file or another program's curve file.")],
    module: Module = None,
    temperature: TemperatureOrVoc = None,
    irradiance: Irradiance = None,
    rear_irradiance: RearIrradiance = None,
    trust_sensors: TrustSensors = False,
    method: Annotated[
        list[str] | None, Option(metavar="NAME", help="A method, or all.  [default: the quick ones]")
    ] = None,
    translation: Annotated[
        list[str] | None, Option(metavar="NAME", help="A model, or all.  [default: model2]")
    ] = None,
    curves: Curves = None,
    errors: Annotated[bool, Option("--errors", help="Add a table of every error figure.")] = False,
    json: Json = False,
    **groups: Group,
) -> None:
    """Compare each curve with its datasheet."""
    from fitting.comparison import DEFAULT_METHODS
    from fitting.sensor_check.fits import offers
    from fitting.translation import DEFAULT_TRANSLATION
    from labapp.analysis.comparison import compare
    from labapp.analysis.fit import analyse
    from labapp.analysis.uncertainty import fit_record
    from labapp.cli import results, terminal
    from labapp.core.json_values import plain
    from labapp.core.selection import Selection
    from labapp.exchange.given import UserValues
    from labapp.exchange.reading import read_curves
    from labapp.presentation.datasheets import datasheet_warnings
    from labapp.settings.library import load_module

    named_sheet = load_module(module) if module else None
    values = {"irradiance": irradiance, "temperature": temperature, "rear_irradiance": rear_irradiance}
    given = UserValues(file.name, values | {"module": named_sheet}, fill_gaps=groups["reading"]["fill_gaps"])
    answers: dict[str, float] = {}  # each condition is asked for once, however many curves lack it
    compared = []
    for curve in Selection(curves).numbered(read_curves(file, **groups["reading"])):
        applying = given.for_curve(curve)
        stated: dict[str, Any] = {name: applying.get(name) for name in ("irradiance", "temperature")}
        sheet = applying.get("module") or curve.module
        if sheet is None:
            raise InputError(f"{file} does not say which module was measured. Name it with --module.")
        curve = replace(curve, module=sheet)
        fit = analyse(curve, cells=sheet.cells_in_series, **stated)
        unknown = [name for name in stated if getattr(fit, name) is None]
        if fit.status == "ok" and unknown:
            answers |= _ask([name for name in unknown if name not in answers], curve.name, offers(fit))
            conditions: dict[str, Any] = stated | {name: answers[name] for name in unknown}
            fit = analyse(curve, cells=sheet.cells_in_series, **conditions)
        with terminal.fraction_bar("slow methods") as progress:
            comparison = compare(
                curve,
                sheet,
                fit=fit,
                methods=method or DEFAULT_METHODS,
                translations=translation or [DEFAULT_TRANSLATION],
                progress=progress,
                rear_irradiance=applying.get("rear_irradiance"),
                trust_sensors=trust_sensors,
            )
        compared.append((comparison, sheet))
    if named_sheet is None:  # `load_module` has given a named one's
        for warning in dict.fromkeys(text for _, sheet in compared for text in datasheet_warnings(sheet)):
            terminal.say(warning)
    if json:
        terminal.print_json(
            [plain(one) | {"fit": fit_record(one.fit, one.uncertainty)} for one, _ in compared]
        )
    else:
        for comparison, sheet in compared:
            results.print_comparison(comparison, sheet, errors=errors)


def _is_interactive() -> bool:
    return bool(sys.stdin and sys.stdin.isatty() and sys.stderr.isatty())


def _ask(conditions: list[str], curve: str, offer: str) -> dict[str, float]:
    """Ask the person at the terminal; if there is none, say which options to give. `offer` is said either way."""
    if conditions and not _is_interactive():
        options = " and ".join(f"--{name}" for name in conditions)
        raise InputError(
            f"{curve} has no {' or '.join(conditions)}, and STC is never assumed. Give {options}.{offer}"
        )
    if conditions and offer:
        print(offer.strip(), file=sys.stderr)
    return {
        name: prompt(f"The {name} of {curve}, in {QUANTITIES[name].unit}", type=float, err=True)
        for name in conditions
    }


def modules(
    words: Annotated[
        list[str] | None, Argument(metavar="[WORD]...", help="Parts of a maker's or model's name.")
    ] = None,
    json: Json = False,
    add: Annotated[
        list[Path] | None, Option(metavar="FILE", help="Copy a PAN or TOML file into your library.")
    ] = None,
    edit: Annotated[str | None, Option(metavar="NAME", help="Change a module of your own, by --set.")] = None,
    changes: Annotated[
        list[str] | None,
        Option("--set", metavar="KEY=VALUE", help="KEY= removes a key, and name=NEW saves a copy."),
    ] = None,
    delete: Annotated[str | None, Option(metavar="NAME", help="Delete a module of your own.")] = None,
    yes: Annotated[bool, Option("--yes", help="Delete without asking.")] = False,
) -> None:
    """Search the module library and the CEC table; add, edit or delete your own modules."""
    from labapp.cli import terminal
    from labapp.presentation.datasheets import datasheet_warnings
    from labapp.settings.library import named_module, search_modules

    if sum(map(bool, (words, add, edit, delete))) > 1:
        raise InputError("Give only one of: words to search for, --add, --edit, --delete.")
    if bool(edit) != bool(changes):
        raise InputError('--edit and --set go together, as in: --edit ours --set "beta_voc=-0.27 %/K"')
    if delete:
        _delete(delete, is_confirmed=yes)
        return
    if add:
        names = _add(add)
    elif edit and changes:
        names = [_edit(edit, changes)]
    else:
        names = search_modules(" ".join(words or []))
    listed = names if json else names[:_MOST_MODULES]
    sheets = {}
    for name in listed:
        try:
            sheets[name] = named_module(name)
        except InputError as error:  # one bad file of the user's must not hide the rest
            terminal.say(str(error))
        else:
            for warning in datasheet_warnings(sheets[name]):
                terminal.say(warning)
    if json:
        terminal.print_json(
            [vars(sheet) | {"name": name, "pmp": sheet.pmp} for name, sheet in sheets.items()]
        )
        return
    if sheets:
        _print_datasheets(sheets)
    if add or edit:
        return
    if not words:
        terminal.say("Give words to search the CEC table too, as in: labapp modules canadian 275")
    elif not names:
        terminal.say("0 modules match.")
    elif len(names) > len(sheets):
        terminal.say(f"{len(names)} modules match. Add a word to narrow the search.")


def _add(paths: list[Path]) -> list[str]:
    from labapp.cli import terminal
    from labapp.exchange.own_modules import add_module_file

    names = []
    for path in paths:
        names.append(add_module_file(path))
        terminal.say(f"Added '{names[-1]}' to your library.")
    return names


def _edit(wanted: str, settings: list[str]) -> str:
    """Returns the name that it is saved under."""
    from labapp.cli import terminal
    from labapp.core.keywords import setting_name
    from labapp.exchange import own_modules
    from labapp.settings.library import search_modules

    name = next((name for name in search_modules(wanted) if name.lower() == wanted.lower()), None)
    if name is None:
        raise InputError(f"There is no module '{wanted}'. Give its whole name, as `labapp modules` lists it.")
    changes = {}
    for setting in settings:
        key, equals, text = setting.partition("=")
        if not equals:
            raise InputError(f"--set takes KEY=VALUE, not '{setting}'.")
        key, text = setting_name(key), text.strip()
        changes[key] = (text if key in ("name", "notes") else _file_value(text)) if text else None
    table = own_modules.changed_table(own_modules.module_table(name), changes)
    path = own_modules.save_own_module(changes.get("name") or name, table, replacing=name)
    terminal.say(f"Saved {path}.")
    return path.stem


def _file_value(text: str) -> Any:
    """As it would be read in a module file, except that text needs no quotes."""
    try:
        return tomllib.loads(f"value = {text}")["value"]
    except ValueError:
        return text


def _delete(name: str, *, is_confirmed: bool) -> None:
    from labapp.cli import terminal
    from labapp.exchange.own_modules import delete_own_module, files_to_delete

    files = " and ".join(map(str, files_to_delete(name)))
    if not is_confirmed:
        if not _is_interactive():
            raise InputError(f"This would delete {files} for good. Add --yes to do so.")
        if not confirm(f"Delete {files} for good?", err=True):
            terminal.say("Nothing was deleted.")
            return
    delete_own_module(name)
    terminal.say(f"Deleted {files}. Runs keep their copy of the datasheet.")


def _print_datasheets(sheets: dict[str, "Datasheet"]) -> None:
    from labapp.cli import terminal
    from labapp.presentation.datasheets import DATASHEET_LABELS, stated_values
    from labapp.presentation.numbers import LABELS, format_value

    key_points = ("pmp", "isc", "voc", "imp", "vmp")
    stated = {name: stated_values(sheet) for name, sheet in sheets.items()}
    further = [field for field in _FURTHER_COLUMNS if any(field in texts for texts in stated.values())]
    header = ["Name", *(LABELS[key] for key in key_points), LABELS["cells"]]
    header += [*(DATASHEET_LABELS[field] for field in further), "Inferred, not printed"]
    rows = []
    for name, sheet in sheets.items():
        values = [format_value(key, getattr(sheet, key)) for key in key_points]
        texts = [stated[name].get(field, "") for field in further]
        rows.append([name, *values, str(sheet.cells_in_series or ""), *texts, ", ".join(sheet.inferred)])
    terminal.print_table(rows, header)
