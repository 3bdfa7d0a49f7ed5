"""The course of setting a lamp on an open bench."""

import threading
from contextlib import nullcontext

from labapp.acquisition.bench_core import BenchCore
from labapp.acquisition.events import Notice
from labapp.acquisition.lamp import memory
from labapp.acquisition.lamp.setting import LampRequest, LampSetter
from labapp.settings.lamp import LampSetting


def set_lamp(
    bench: BenchCore, request: LampRequest, accept: threading.Event | None, stop: threading.Event | None
) -> LampSetting | None:
    """See `Bench.set_lamp`. If it had to turn the light on, it turns it off again, for the cell to be swapped."""
    setter = LampSetter(request, bench.settings, bench.condition, bench.clock.utc, bench.publish)
    light = bench.stand.light
    until_rest = bench.stand.running() if light and not light.is_on else nullcontext()
    with until_rest, bench.operating(request.sheet, None, stop) as (sheet, stopping):
        try:
            with bench.output(sheet, stopping, lighting=request.lighting_on(bench.settings)) as output:
                setting = setter.follow(output, bench.settling_time(), accept)
        except BaseException as error:
            bench.report_error(error)
            raise
        if setting:
            memory.remember(bench.settings, setting)
            bench.publish(Notice("lamp", memory.lamp_status(bench.settings).text))
    return setting
