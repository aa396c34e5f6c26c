import pytest

from scenarios.core.errors import Findings
from scenarios.readers.series import WeatherFile, read_weather
from scenarios.readers.series.inspection import inspect_series
from scenarios.readers.tables import read_table
from tests.files import lines


def write(folder, header, speeds=(18, 18, 18, 18)):
    path = folder / "weather.csv"
    rows = (f"2025-01-01 {hour:02}:00Z,3,{speed}" for hour, speed in enumerate(speeds))
    path.write_text(lines(f"time,temperature,{header}", rows), encoding="utf-8")
    return path


def read_wind(path, **keys):
    """Return the wind in a file, and the warnings."""
    findings = Findings()
    spec = WeatherFile(file=path.name, **keys)
    weather = read_weather(
        read_table(path), spec, timezone="UTC", findings=findings, for_forecast=True
    )
    return weather.wind_m_per_s, "\n".join(findings.warnings)


@pytest.mark.parametrize(
    ("header", "speed_m_per_s"),
    [
        ("wind_speed_past1h", 18),
        ("Wind (m/s)", 18),
        ("WS10m", 18),
        ("wind_speed_m_per_s", 18),
        ("wind_speed_10m (km/h)", 5),
        ("wind_speed_10m (mp/h)", 8.04672),
        ("wind_km_per_h", 5),
        ("wind_speed_kph", 5),
        ("WindSpeedKmh", 5),
        ("Windgeschwindigkeit [km/h]", 5),
        ("wind speed (kn)", 9.26),
        ("wind_speed_knots", 9.26),
        ("Windgeschwindigkeit (Knoten)", 9.26),
        ("wind_mph", 8.04672),
        ("windsnelheid (0.1 m/s)", 1.8),
    ],
)
def test_the_wind_is_found_and_converted(tmp_path, header, speed_m_per_s):
    wind, warnings = read_wind(write(tmp_path, header))
    assert wind.values[:, 0] == pytest.approx([speed_m_per_s] * 4)
    assert not warnings


@pytest.mark.parametrize(
    "header", ["wind_direction", "wind_speed_max", "wind gust (m/s)", "Wind (MW)", "Wind (°)"]
)
def test_another_quantity_is_not_taken_for_the_wind(tmp_path, header):
    assert read_wind(write(tmp_path, header))[0] is None


def test_the_column_can_be_named_or_switched_off(tmp_path):
    assert read_wind(write(tmp_path, "breeze"), wind_column="breeze")[0].values[0, 0] == 18
    assert read_wind(write(tmp_path, "wind_speed"), wind_column="")[0] is None


def test_a_speed_that_no_wind_has_counts_as_missing(tmp_path):
    wind, _ = read_wind(write(tmp_path, "wind_speed", [2, 999, -9, 5]))
    assert wind.values[:, 0] == pytest.approx([2, 3, 4, 5])
    _, warnings = read_wind(write(tmp_path, "wind_speed", [2, *[999] * 5, 5]))
    assert "is missing or faulty for 5 h" in warnings


def test_inspect_tells_of_the_wind(tmp_path):
    report = inspect_series(write(tmp_path, "wind (km/h)"), "weather", {}).lines
    assert "Wind       wind (km/h); mean 5 m/s" in report
    assert not any(line.startswith("Not used") for line in report)
