"""Reserved names, wildcards, and files that a scanner holds."""

import os
from collections import Counter
from pathlib import Path

import pytest
from cell_files import cell_file
from support import ROOT, posix_only

import labapp
from labapp.core.host import held_files
from labapp.core.host.names import check_new_name
from labapp.core.host.wildcards import matching_files
from labapp.exchange.atomic import drafts
from labapp.exchange.library_entries import save_entry

CURVE = ROOT / "examples" / "pwp201.csv"


@pytest.mark.parametrize(
    "name", ["CON", "nul", "aux.h5", "Com1.tar.gz", "LPT².csv", "prn .pdf", "run.", "run.h5 ", "aux/run.h5"]
)
def test_reserved_names(name):
    with pytest.raises(labapp.InputError, match="Windows"):
        check_new_name(Path(name))


def test_names_that_only_resemble_them_are_written():
    for name in ("console.h5", "COM10.h5", "my.aux", ".con", "aux-1.h5", "Łódź 50%.h5"):
        with drafts([Path(name)]) as (draft,):
            draft.touch()
        assert Path(name).exists()


@posix_only
def test_an_existing_file_stays_usable_and_colons_are_refused_only_on_windows(request):
    labapp.open_run("12:00.h5", "a").close()
    labapp.open_run(Path("12:00.h5").rename("aux.h5"), "a").close()
    request.getfixturevalue("windows")
    with pytest.raises(labapp.InputError, match="':'"):
        labapp.open_run("12:00.h5", "a")


@pytest.mark.parametrize(
    "command",
    [
        ("sweep", "-o", "aux.h5"),
        ("sweep", "-o", "run.h5", "--transcript", "NUL"),
        ("import", CURVE, "-o", "con.h5"),
        ("export", CURVE, "-o", "COM1.csv"),
        pytest.param(("report", CURVE, "-o", "prn.pdf"), marks=pytest.mark.exhaustive),
        ("recover", "gone.h5", "-o", "nul.h5"),
        ("bench", "new", "lpt1.toml"),
    ],
)
def test_no_command_makes_such_a_file(cli, command):
    outcome = cli(*command)
    assert outcome.status == 2 and "Windows reserves" in outcome.err
    assert list(Path().iterdir()) == []


def test_nor_does_the_library():
    with pytest.raises(labapp.InputError, match="reserves CON"):
        save_entry("modules", "con", {"isc": 1.0})
    assert list(Path().iterdir()) == []


def test_wildcards_match_files_in_order(tmp_path, monkeypatch):
    Path("lot [1]/folder.csv").mkdir(parents=True)
    for name in ("c.csv", "B.csv", "a.csv", ".draft.csv", "a.txt", "folder.csv/d.csv"):
        Path("lot [1]", name).touch()
    monkeypatch.setenv("HOME", str(tmp_path))
    monkeypatch.setenv("USERPROFILE", str(tmp_path))
    expected = [tmp_path / "lot [1]" / name for name in ("a.csv", "B.csv", "c.csv")]
    assert matching_files(tmp_path / "lot [1]" / "*.csv") == expected
    assert matching_files(Path("~/lot*/?.csv")) == expected
    assert matching_files(Path("**/d.csv")) == [Path("lot [1]/folder.csv/d.csv")]
    assert matching_files(Path("missing[1].csv")) == [Path("missing[1].csv")]


@posix_only
def test_a_file_of_that_very_name_wins():
    Path("a.csv").touch()
    Path("*.csv").touch()
    assert matching_files(Path("*.csv")) == [Path("*.csv")]


@pytest.mark.exhaustive
def test_commands_expand_files_and_no_options(cli):
    for seed, name in enumerate(("b.csv", "a.csv")):
        cell_file(name, seed)
    assert (
        cli("import", "*.csv", "-o", "run.h5", "--notes", "*", "--sample", "~ 50% %PATH% $HOME").status == 0
    )
    assert cli("annotate", "r?n.h5", "--operator", "*.csv").status == 0
    found = [
        (curve.name[0], curve.notes, curve.sample, curve.operator) for curve in labapp.open_run("run.h5")
    ]
    assert found == [(name, "*", "~ 50% %PATH% $HOME", "*.csv") for name in "ab"]
    assert len(cli("info", "*.h5", "--json").json()["curves"]) == 2
    for command in ("fit", "compare", "info", "annotate", "recover", "gui", "run", "characterise"):
        assert cli(command, "*.dat") == (2, "", "No file matches *.dat.\n")
    outcome = cli("compare", "*.csv")
    assert outcome.status == 2 and "2 files (a.csv, b.csv)" in outcome.err


def hold(monkeypatch, is_held):
    """Refuse each replace and rename for which `is_held(target's name, number of the try)`."""
    tries = Counter()

    def guarded(move):
        def attempt(source, target):
            tries[Path(target).name] += 1
            if is_held(Path(target).name, tries[Path(target).name]):
                raise PermissionError(13, "Access is denied")
            move(source, target)

        return attempt

    monkeypatch.setattr(os, "replace", guarded(os.replace))
    monkeypatch.setattr(os, "rename", guarded(os.rename))


@pytest.mark.exhaustive
def test_a_scanner_is_outwaited(cli, monkeypatch):
    hold(monkeypatch, lambda name, attempt: attempt <= 2)
    assert cli("import", CURVE, "-o", "run.h5").status == 0
    assert cli("export", "run.h5", "-o", "out.json").status == 0
    Path("run.h5.journal.1").write_bytes(b"of another run" * 10)
    assert labapp.recover("run.h5").curves == 1
    assert list(Path().glob("*.recovered"))


def test_a_file_that_stays_held_is_named_with_what_was_written(monkeypatch):
    monkeypatch.setattr(held_files, "_PATIENCE", 0.1)
    hold(monkeypatch, lambda name, attempt: name == "b.csv")
    Path("b.csv").write_text("old")
    with (
        pytest.raises(labapp.StorageError, match=r"write b.csv.*another program\? Written so far: a.csv"),
        drafts([Path("a.csv"), Path("b.csv")], overwrite=True) as paths,
    ):
        for path in paths:
            path.write_text("new")
    assert {path.name: path.read_text() for path in Path().iterdir()} == {"a.csv": "new", "b.csv": "old"}
