"""Reads TOML files into checked settings. A mistake names the file, the key and the likely spelling."""

import logging
import os
import re
import tomllib
from collections.abc import Mapping, Sequence
from itertools import pairwise
from pathlib import Path
from typing import Any, Self

from pydantic import BaseModel, ConfigDict, ValidationError, model_validator

from fitting.errors import InputError, suggestion
from labapp.core.encodings import decode, read_bytes
from labapp.core.host.names import check_new_name
from labapp.core.keywords import setting_name
from labapp.core.paths import library_files, user_settings

log = logging.getLogger("labapp")
MAX_TOML_BYTES = 1_000_000
_QUOTED = r"'([^']*)'"


class Settings(BaseModel):
    model_config = ConfigDict(frozen=True, strict=True, allow_inf_nan=False, defer_build=True)

    @model_validator(mode="before")
    @classmethod
    def _known_keys(cls, table: Any) -> Any:
        if not isinstance(table, Mapping):
            return table
        cleaned: dict[str, Any] = {}
        for key, value in table.items():
            name = setting_name(key)
            if name not in cls.model_fields:
                raise ValueError(f"there is no setting '{key}'. {suggestion(name, cls.model_fields)}")
            if name in cleaned:
                raise ValueError(f"'{name}' is given twice")
            is_numpy_scalar = hasattr(value, "dtype") and value.ndim == 0
            cleaned[name] = value.item() if is_numpy_scalar else value
        return cleaned

    @classmethod
    def parse(cls, table: Mapping[str, Any], origin: object = "") -> Self:
        """Check `table`. `origin`, such as the file's name, starts any message."""
        try:
            return cls.model_validate(table)
        except ValidationError as error:
            problems = " ".join(dict.fromkeys(_describe(problem) for problem in error.errors()[:4]))
            raise InputError(f"{origin}: {problems}" if origin else problems) from None


def _key_path(location: Sequence[str | int]) -> str:
    """Such as "steps[2].points"."""
    path = ""
    for before, part in pairwise(["", *location]):
        if isinstance(part, int):
            path += f"[{part + 1}]"
        # After a step's number, pydantic puts the step's kind, which is no key.
        elif not isinstance(before, int) or re.search(r"devices\[\d+\]$", path):
            path += f".{part}"
    return path.lstrip(".")


def _describe(problem: Mapping[str, Any]) -> str:
    key = _key_path(problem["loc"])
    found = problem.get("input")
    context = problem.get("ctx", {})
    if problem["type"] == "missing":
        return f"{key} is missing."
    if problem["type"] == "value_error":
        text = str(context["error"])
    elif problem["type"] == "literal_error":
        text = (
            f"{found!r} is not possible. {suggestion(str(found), re.findall(_QUOTED, context['expected']))}"
        )
    elif problem["type"] in ("model_type", "dict_type"):
        text = f"should be a table of settings, not {found!r}"
    else:
        text = f"{problem['msg'].removeprefix('Input ')}, not {str(found)[:60]!r}"
        if isinstance(found, str) and problem["type"] in ("float_type", "int_type", "bool_type"):
            text += " (write it without quotes or units)"
    if not text.endswith((".", "?")):
        text += "."
    return f"{key}: {text}" if key else text


def read_toml(path: Path) -> dict[str, Any]:
    text, encoding = decode(read_bytes(path, MAX_TOML_BYTES), path)
    if not encoding.startswith("utf") and any(map(_depends_on_code_page, text)):
        log.warning(
            "%s is not UTF-8; its letters are read as %s. If names look wrong, save it as UTF-8.",
            path,
            encoding,
        )
    if "\ufffd" in text:
        line = text.count("\n", 0, text.index("\ufffd")) + 1
        log.warning("%s has a damaged character on line %d. Type it again, and save as UTF-8.", path, line)
    text = text.replace("\u00a0", " ")  # as pasted from a web page or a datasheet
    try:
        return tomllib.loads(text)
    except RecursionError:
        raise InputError(f"{path} is nested too deeply to be a settings file.") from None
    except ValueError as error:
        raise InputError(f"{path} is not valid TOML: {error}.{_hint(text, str(error))}") from None


def _depends_on_code_page(character: str) -> bool:
    return character.isalpha() and not character.isascii() and character != "µ"


def _hint(text: str, error: str) -> str:
    place = re.search(r"line (\d+)", error)
    if not place:
        return ""
    line = text.split("\n")[int(place[1]) - 1].strip()[:80]
    if re.search(r"=\s*-?\d+,\d", line):
        return f" Write a decimal point, not a comma, in: {line}"
    if re.search("[\u201c\u201d\u201e\u2018\u2019]", line):
        return f" Use straight quotes in: {line}"
    return f" Text needs quotes, and numbers no units. The line is: {line}"


def find_file(kind: str, name_or_path: str | os.PathLike[str]) -> Path | None:
    """A path that exists, or the library file of that `kind` and name. None for an unknown plain name."""
    path = Path(name_or_path).expanduser()
    if os.path.isfile(path):  # noqa: PTH113 - unlike Path.is_file, it never raises
        return path
    by_name = {name.lower(): file for name, file in library_files(kind).items()}
    name = str(name_or_path).strip().lower()
    if name in by_name:
        return by_name[name]
    if path.suffix.lower() in (".toml", ".pan") or not isinstance(name_or_path, str):
        raise InputError(f"There is no file {path}.")
    return None


def beside(path: Path, name: str | None) -> str | None:
    """A file that `path` refers to is looked for in the same folder first."""
    if name and os.path.isfile(path.parent / name):  # noqa: PTH113 - unlike Path.is_file, it never raises
        return str(path.parent / name)
    return name


def library_path(kind: str, name: str | os.PathLike[str]) -> Path:
    """Where a new file goes: at `name` if that ends in .toml, else under that name in the user's library."""
    if Path(name).suffix.lower() == ".toml":
        check_new_name(Path(name))
        return Path(name)
    if not re.fullmatch(r"\w[\w .+-]{0,99}", str(name)):
        raise InputError(f"'{name}' cannot be a name in the library. Use letters, digits, spaces and . + -")
    path = user_settings() / kind / f"{name}.toml"
    check_new_name(path)
    path.parent.mkdir(parents=True, exist_ok=True)
    return path
