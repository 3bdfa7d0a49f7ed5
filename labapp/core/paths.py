"""Where shipped files, the user's settings and new measurements live."""

import os
from pathlib import Path

import platformdirs

_PACKAGE = Path(__file__).parent.parent
# A wheel carries config/ and examples/ inside the package; a checkout has them beside it.
SHIPPED = _PACKAGE / "data" if (_PACKAGE / "data").is_dir() else _PACKAGE.parent


def user_settings() -> Path:
    """Holds the user's own `benches/`, `modules/`, `plans/` and `formats/`."""
    home = os.environ.get("LABAPP_HOME")
    return Path(home) if home else platformdirs.user_config_path("labapp", appauthor=False)


def user_runs() -> Path:
    """Where the window saves measurements unless told otherwise."""
    home = os.environ.get("LABAPP_HOME")
    return Path(home, "runs") if home else platformdirs.user_documents_path() / "labapp"


def library_files(kind: str) -> dict[str, Path]:
    """The files of a `kind` (benches, modules, plans) by name. The user's replace shipped ones."""
    shipped = sorted((SHIPPED / "config" / kind).glob("*.toml"))
    return {path.stem: path for path in (*shipped, *own_library_files(kind))}


def own_library_files(kind: str) -> list[Path]:
    """The user's files of a `kind`. Modules may be PAN files too, which come first so that TOML replaces them."""
    patterns = ("*.[pP][aA][nN]", "*.toml") if kind == "modules" else ("*.toml",)
    return [path for pattern in patterns for path in sorted((user_settings() / kind).glob(pattern))]
