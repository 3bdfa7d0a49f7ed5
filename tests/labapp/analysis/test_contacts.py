from dataclasses import replace

import pytest

import labapp
from labapp.analysis.contacts import Contact, contacts_of, devices_of, store_contact, store_devices
from labapp.exchange.importing import import_into
from labapp.exchange.reading import open_snapshot
from tests.support import true_curve

DEVICES = [
    labapp.Device(name="A-1", substrate="A", group="control", area=0.16, channel="101"),
    labapp.Device(name="A-2", substrate="A", group="control", area=0.16, polarity="inverted"),
]
DEAD = Contact(device="A-2", substrate="A", group="control", verdict="open", evidence="no current", time=3.0)
ALIVE = Contact(device="A-1", substrate="A", group="control", verdict="good", time=2.0)


def _recovered(path):
    labapp.recover(path, path.with_name("copy.h5"))


def _exported(path):
    labapp.export(path, path.with_name("copy.h5"))


def _imported(path):
    with labapp.open_run(path.with_name("copy.h5"), "a") as run, open_snapshot(path) as source:
        import_into(run, [source])


@pytest.mark.parametrize("copy", [_recovered, _exported, _imported])
def test_the_latest_verdicts_and_the_list_survive_a_copy(tmp_path, copy):
    with labapp.open_run(tmp_path / "day.h5", "a") as run:
        store_devices(run, DEVICES)
        for contact in (replace(ALIVE, verdict="open", time=1.0), ALIVE, DEAD):
            store_contact(run, contact)
        run.add_event("contact", "A script's own note.")
        run.add_curve(labapp.Curve(*true_curve(), device="A-1"))
    copy(tmp_path / "day.h5")
    with open_snapshot(tmp_path / "copy.h5") as snapshot:
        assert contacts_of(snapshot) == {"A-1": ALIVE, "A-2": DEAD}
        assert devices_of(snapshot) == DEVICES
