"""Makes the manual's screenshots from the simulated bench.

    python docs/screenshots.py [FOLDER [WIDTH HEIGHT [dark]]]

Given a folder, it takes every view and dialog, for a look at the layout.
"""

import os
import shutil
import sys
import tempfile
import time
from pathlib import Path

import h5py

from labapp.core.paths import SHIPPED
from labapp.gui.app import start
from labapp.gui.jobs import Job
from labapp.gui.widgets import PlainLabel

IN_MANUAL = ("measure", "fit", "compare", "uncertainty", "browse", "bench", "notices", "lamp", "batch")
MANUAL_FOLDER = Path(__file__).parent / "images"
MANUAL_SIZE = (1366, 700)  # pixels


class Camera:
    """Opens the window, waits for it, and saves pictures of it."""

    def __init__(self, folder, home, *, takes_all):
        self.folder = folder
        self.home = home
        self.takes_all = takes_all
        self.application, self.window = start()

    def is_idle(self):
        return not self.window.station.busy and not any(job.busy for job in self.window.findChildren(Job))

    def wait(self, seconds=0.3, until=None):
        """For that long, and then until the condition holds or, without one, the window is idle."""
        until = until or self.is_idle
        end = time.monotonic() + seconds
        while time.monotonic() < end or not until():
            self.application.processEvents()
            time.sleep(0.003)

    def shoot(self, name, dialog=None):
        for label in self.window.findChildren(PlainLabel):
            if str(self.home) in label.text():  # setting the others' text would lose their markup
                label.setText(label.text().replace(str(self.home / "runs"), "Documents/labapp"))
        self.application.processEvents()
        if self.takes_all or name in IN_MANUAL:
            subject = dialog or self.window
            subject.grab().save(str(self.folder / f"{name}.png"))

    def shoot_dialog(self, name, dialog, act=None):
        self.wait()
        if act:
            act(dialog)
        self.wait()
        self.shoot(name, dialog)
        dialog.close()


def measure_curves(camera):
    """Eight short curves for the Browse view to list, and then the one that the other views show."""
    window = camera.window
    camera.wait(1.2, until=lambda: window.station.bench)
    camera.shoot("ready")
    sky = window.station.bench.simulator.sky
    window.measure.sweep.set("points", 20)
    for temperature in (25, 50):
        for irradiance in (200, 400, 600, 800):
            sky.temperature = temperature
            sky.irradiance = irradiance
            camera.wait(0.45)  # for the sensors to follow
            window.start()
            camera.wait(0)
    sky.temperature = 44
    sky.irradiance = 860
    window.measure.sweep.set("points", 100)
    camera.wait(0.5)
    window.start()
    live = window.measure.live
    camera.wait(until=lambda: live.fit and live.fit.points > 70)
    camera.shoot("measuring")
    camera.wait(0.6)


def shoot_views(camera):
    window = camera.window
    camera.wait()
    camera.shoot("measure")
    for name, view in (("fit", window.fit), ("compare", window.compare), ("browse", window.browse)):
        window.views.setCurrentWidget(view)
        camera.wait()
        if view is window.browse:
            view.table.selectAll()
            view.across.setCurrentText("Irradiance")
        camera.wait()
        camera.shoot(name)
        if view is window.compare:
            view.pages.setCurrentWidget(view.budget)
            camera.shoot("uncertainty")


def fill_in_and_test(bench_dialog):
    bench_dialog.source.set("model", "2400")
    bench_dialog.general.set("module", "Si-cell-4cm2")
    bench_dialog.general.set("simulated", True)
    bench_dialog.sensors["irradiance"].set("kind", "thermopile")
    bench_dialog.sensors["irradiance"].set("sensitivity", 9.14)
    bench_dialog.sensors["temperature"].set("kind", "pt100")
    bench_dialog.test_button.click()


def shoot_the_rest(camera):
    """The pages and dialogs that the manual does not show."""
    window = camera.window
    window.browse.pages.setCurrentIndex(1)
    camera.wait()
    camera.shoot("grid")
    camera.shoot_dialog("module", window.measure.find_module(), lambda dialog: dialog.names.setCurrentRow(3))
    camera.shoot_dialog("import", window.import_files([SHIPPED / "examples" / "pwp201.csv"]))
    for task in ("Correct", "Characterise", "Export", "Report"):
        camera.shoot_dialog(
            task.lower(), window.open_task(f"{task}Dialog"), lambda dialog: dialog.run_button.click()
        )
    window.open_files([SHIPPED / "config" / "plans" / "outdoor-day.toml"])
    window.measure.plans.check()
    camera.wait()
    camera.shoot("plan")


def shoot_notices(camera):
    """A series of sweeps while a viewer has the run open, and an attempt to close the window meanwhile."""
    window = camera.window
    window.measure.modes.setCurrentIndex(0)
    window.measure.choose_bench("sim-load")
    window.measure.sweep.set("count", 20)
    with h5py.File(window.document.path):
        window.start()
        camera.wait(until=lambda: window.notices.rows)
        window.close()
        live = window.measure.live
        camera.wait(until=lambda: live.fit and 70 < live.fit.points < 90)
        camera.shoot("notices")
        window.station.stop()
        camera.wait()
    if camera.takes_all:
        window.document.path.unlink()
        camera.wait(until=lambda: window.notices.rows[-1].notice.recoverable)
        camera.wait()
        camera.shoot("leftovers")
        window.notices.rows[-1].recover.click()
        camera.wait(1)
        camera.shoot("recovered")


def shoot_lamp(camera):
    camera.window.measure.choose_bench("sim-lamp")
    dialog = camera.window.measure.set_lamp()
    dialog.light.set("spectral_mismatch", 1.015)
    dialog.start_button.click()
    camera.wait(until=lambda: dialog.figure.text()[0].isdigit())
    camera.shoot("lamp", dialog)
    dialog.close()
    camera.wait()


def shoot_batch(camera):
    """The simulated pixels, most of the way through their scans."""
    window = camera.window
    batch = window.measure.batch
    window.measure.choose_bench("sim-pixels")
    window.measure.modes.setCurrentWidget(batch)
    batch.form.set("scan_rate", 2)
    batch.form.set("then", "tracking")
    if camera.takes_all:
        camera.shoot_dialog("devices", batch.edit_devices())
    window.start()
    camera.wait(until=lambda: batch.progress.table.rows()[8][3])
    camera.wait(0.1, until=lambda: True)
    camera.shoot("batch")
    window.station.stop()
    camera.wait()


def main(arguments):
    folder = Path(arguments[0]) if arguments else MANUAL_FOLDER
    folder.mkdir(exist_ok=True)
    size = [int(side) for side in arguments[1:3]] or MANUAL_SIZE
    home = Path(tempfile.mkdtemp(prefix="labapp-"))
    os.environ["LABAPP_HOME"] = str(home)
    camera = Camera(folder.absolute(), home, takes_all=bool(arguments))
    camera.window.set_theme("dark" in arguments)
    camera.window.resize(*size)
    try:
        measure_curves(camera)
        shoot_views(camera)
        camera.shoot_dialog("bench", camera.window.measure.set_up_bench(), fill_in_and_test)
        if camera.takes_all:
            shoot_the_rest(camera)
        shoot_notices(camera)
        shoot_lamp(camera)
        shoot_batch(camera)
    finally:
        camera.window.close()
        shutil.rmtree(home)


if __name__ == "__main__":
    main(sys.argv[1:])
