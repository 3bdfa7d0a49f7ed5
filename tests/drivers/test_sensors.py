import math

import pytest

from drivers.sensors.temperature import platinum_temperature


@pytest.mark.parametrize(
    ("ohms", "celsius"), [(84.271, -40), (100, 0), (109.735, 25), (138.5055, 100), (18.521, -200)]
)
def test_pt100_table_of_iec_60751(ohms, celsius):
    assert platinum_temperature(ohms) == pytest.approx(celsius, abs=0.003)
    assert platinum_temperature(10 * ohms, 1000) == pytest.approx(celsius, abs=0.003)


def test_a_shorted_pt100_is_no_temperature():
    assert math.isnan(platinum_temperature(0.2))
