"""The keys and checks of a plant in a planning study."""

import pytest

from scenarios.core.schema import Section
from scenarios.plant import planning
from scenarios.plant.reading import read_electricity, read_plants
from scenarios.readers.series import StudySeries
from scenarios.readers.series.quantities import NumberOrColumn
from scenarios.readers.study_file import StudyFile
from tests.described_plants import Description

PRICED = "assets.tank.extend.investment_EUR_per_kWh = 3\n"
NEW_PUMP = "assets.pump.extend.investment_EUR_per_kW = 900\n"
WELL = 'assets.well = { type = "geothermal", capacity_MW = 1, '


class _Grid(Section):
    co2_kg_per_MWh: NumberOrColumn = 250.0
    primary_energy_factor: NumberOrColumn = 2.0
    fee_EUR_per_MWh: float = 0.0


class _Study(planning.PlantPlanningStudy):
    grid: _Grid = _Grid()
    uncertainty: planning.PlantPlanningUncertainty = planning.PlantPlanningUncertainty()


@pytest.fixture
def described(tmp_path):
    return Description(tmp_path)


def opened(described, keys):
    file = StudyFile(described.write(keys))
    study = file.validate(_Study)
    return file, study, read_plants(file, study, StudySeries(file, study.timezone))


def keys_with_mistakes(file):
    return [
        mistake.split(": ")[0].removeprefix("study.toml, ") for mistake in file.findings.mistakes
    ]


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        (NEW_PUMP + "assets.pump.extend.min_on_h = 2", "min_on_h needs min_load"),
        (NEW_PUMP + 'assets.pump.extend.nodes = ["A", "A"]', "names a node twice"),
        (
            NEW_PUMP + 'assets.pump.extend.nodes = ["A"]\nassets.pump.extend.max_MW.A = 1',
            "Keep one",
        ),
        (NEW_PUMP + "assets.pump.extend.max_MW.A = -1", "assets.pump.extend.max_MW.A: "),
        ("assets.tank.extend.max_MWh = 3", "needs investment_EUR_per_kWh or"),
        ("assets.tank.extend.investment_EUR_per_kWh = [3, 1]", "up_to_MWh needs one size"),
        ("assets.tank.extend.investment_EUR_per_m3 = 90", "needs hot_degC and cold_degC"),
        (
            "assets.tank.extend = { investment_EUR_per_kWh = [3, 2, 1], up_to_MWh = [9, 4] }",
            "up_to_MWh must rise",
        ),
        (PRICED + "assets.tank.extend.max_m3 = 9", "Give max_MWh"),
        (PRICED + "assets.tank.extend.max_MW = 9", "max_MW needs investment_EUR_per_kW"),
        (PRICED + "assets.tank.extend.discharge_h = 4", "needs rate_MW"),
        ("assets.pump.max_cop = 2\nassets.pump.min_cop = 3", "max_cop is below min_cop"),
        (WELL + "min_MW = 0.5 }", "a well cannot be throttled"),
        (WELL + "extend = { investment_EUR_per_kW = 1, min_load = 0.5 } }", "extend.min_load"),
        (WELL + "off_days = [3] }", "off_days needs two different days"),
    ],
)
def test_a_faulty_extension_or_unit_is_refused_with_its_cause(described, keys, words):
    (mistake,) = described.mistakes(keys)
    assert words in mistake


def test_rules_of_a_unit_that_does_not_stand_are_warned_of(described):
    described.read(NEW_PUMP + "assets.pump.capacity_MW = 0\nassets.pump.min_MW = 1")
    (warning,) = described.warnings
    assert "assets.pump.min_MW: has no effect while nothing stands" in warning


def test_a_chiller_may_have_a_cop_below_1_and_a_heat_pump_its_cold_from_a_file(described):
    described.column("cold.csv", "capacity", [1.0, 2.0, 3.0])
    plants = described.read(
        'assets.cold = { type = "chiller", capacity_MW = 1, cop = 0.7 }\n'
        'assets.pump.cooling = { capacity_MW.file = "cold.csv", cop = 3 }\n'
        "options.larger.assets.pump.capacity_MW = 3"
    )
    for plant in plants.values():
        assert [column.series.values.sum() for column in plant.columns()] == [6]


def test_an_older_section_beside_assets_is_a_mistake(described):
    file, _, _ = opened(described, "grid.fee_EUR_per_MWh = 0.0")
    planning.refuse_two_descriptions(file, "units", "grid.fee_EUR_per_MWh", "grid.co2_kg_per_MWh")
    assert keys_with_mistakes(file) == ["grid.fee_EUR_per_MWh"]


def test_only_the_keys_that_are_used_are_refused_and_where_they_were_typed(described):
    file, _, plants = opened(
        described,
        "fuels.gas.max_MWh_per_year = 0\ntariffs.yearly_peak_EUR_per_MW = 5\n"
        "assets.gas.min_off_h = 0\n"
        'options.more.assets.pump.extend = { investment_EUR_per_kW = 1, nodes = ["Hil"] }',
    )
    used = [
        "fuels.max_MWh_per_year",
        "tariffs.yearly_peak_EUR_per_MW",
        "extend.nodes",
        "type.store",
    ]
    unused = ["min_off_h", "tariffs.monthly_peak_EUR_per_MW", "extend.min_load", "type.pv"]
    planning.refuse_keys(file, plants["more"], {"it is so": used + unused})
    planning.check_nodes(file, plants["more"], ["Hill"], "site")
    assert keys_with_mistakes(file) == [
        "fuels.gas.max_MWh_per_year",
        "tariffs.yearly_peak_EUR_per_MW",
        "options.more.assets.pump.extend.nodes",
        "assets.tank.type",
        "options.more.assets.pump.extend.nodes",
    ]
    assert file.findings.mistakes[-1].endswith('"Hil" is no site. Did you mean "Hill"?')


def test_only_an_extension_or_a_priced_option_has_a_factor_on_its_investment(described):
    factors = "".join(
        f'uncertainty.investment.{name} = {{ distribution = "lognormal", cv = 0.1 }}\n'
        for name in ("pump", "more", "pipes", "gas")
    )
    option = "options.more = { investment_EUR = 9, assets.tank.capacity_MWh = 9 }\n"
    file, study, plants = opened(described, NEW_PUMP + option + factors)
    inputs = planning.planning_inputs(file, study, study.uncertainty, plants.values(), ["pipes"])
    assert inputs[1].name == "more_investment_factor"
    assert keys_with_mistakes(file) == ["uncertainty.investment.gas"]


def test_an_older_grid_becomes_the_electricity_and_keeps_its_keys_in_mistakes(described):
    described.column("co2.csv", "co2", [100.0, 200.0, 300.0])
    keys = 'grid = { co2_kg_per_MWh.file = "co2.csv", primary_energy_factor = 250 }'
    file, study, _ = opened(described, keys)
    electricity = read_electricity(file, StudySeries(file, "UTC"), study.grid, "grid")
    assert electricity.co2_kg_per_MWh.series.values.sum() == 600
    assert keys_with_mistakes(file) == ["grid.primary_energy_factor"]
