import re

import numpy as np
import pandas as pd
import pytest

from robust import InputError
from robust.runs.loading import load
from robust.runs.simulation import simulate_schedule
from scenarios.network.catalogue import CATALOGUE
from scenarios.network.hydraulics import pressure_drop_Pa
from tests.scenarios.readers.networks import test_network_tables, test_pandapipes
from tests.studies import edit, series


def test_a_loop_is_refused_by_name_until_a_pipe_is_closed(study):
    tree = load(study).inputs.tree
    edit(study, "pipes.csv", "125\n", "125\nHill,Church,900,50\n")
    with pytest.raises(InputError) as refusal:
        load(study)
    named = set(re.findall(r'"(\w+ - \w+)"', str(refusal.value)))
    assert named == {"Hill - Church", "Fork - Church", "Fork - Hill"}
    assert load(study, {"network.closed": ["church-hill"]}).inputs.tree == tree
    with pytest.raises(InputError, match='Did you mean "Hill - Church"'):
        load(study, {"network.closed": ["Hil - Church"]})
    with pytest.raises(InputError, match='no pipes lead from the plant to "Hill"'):
        load(study, {"network.closed": ["Hill - Church", "Fork - Hill"]})


def test_a_second_plant_is_refused_until_one_is_chosen_or_cut_off(study):
    edit(study, "nodes.csv", "Fork,", "Boiler,plant,\nFork,")
    edit(study, "pipes.csv", "125\n", "125\nBoiler,Fork,50,300\n")
    with pytest.raises(InputError, match='"Boiler" is a second plant'):
        load(study)
    assert load(study, {"network.plant": "Boiler"}).inputs.tree.names[0] == "Boiler"
    for choice in ({"network.closed": ["Boiler - Fork"]}, {"network.plant": "Works"}):
        inputs = load(study, choice).inputs
        assert inputs.tree.names == ("Works", "Mill", "Fork", "Church", "Hill")
        assert "Left out, as no water flows there: Boiler." in inputs.notes


def test_a_size_that_we_chose_is_called_assumed(study):
    edit(study, "pipes.csv", "1500,125", "1500,")
    inputs = load(study).inputs
    pipes = inputs.tables()["pipes"].set_index("to")
    assert list(pipes.index[pipes["size_assumed"]]) == ["Hill"]
    hill = pipes.loc["Hill"]
    assert hill["inner_diameter_m"] == CATALOGUE[hill["dn"]].inner_diameter_m
    assert 30 < hill["pressure_drop_Pa"] / 1500 <= 100
    assert "The sizes of 1 of 4 pipes are assumed" in "".join(inputs.notes)


def test_the_hydraulics_of_the_peak(study):
    inputs = load(study, {"network.pump_efficiency": 0.8}).inputs
    tables, total_kg_s = inputs.tables(), series()["demand.csv"].sum(axis=1).max() / (4.186 * 20)
    pipes, pump = tables["pipes"].set_index("to"), tables["hydraulics"].iloc[0]
    shares = pd.Series({"Mill": 1, "Fork": 1 / 2, "Church": 1 / 3, "Hill": 1 / 6})
    assert dict(pipes["peak_flow_kg_s"]) == pytest.approx(dict(shares * total_kg_s), rel=1e-5)
    area_m2 = np.pi / 4 * 0.3127**2
    assert pipes["velocity_m_s"]["Mill"] == pytest.approx(total_kg_s / 984.7 / area_m2, rel=1e-3)
    head_Pa = 0.5e5 + sum(
        pressure_drop_Pa(pipe, shares[pipe.ends[1]] * total_kg_s, degC)
        for _, pipe in inputs.tree.feeds
        for degC in (57, 37)
        if "Church" not in pipe.ends
    )
    assert pump["critical_consumer"] == "Hill"
    assert pump["pump_head_bar"] == pytest.approx(head_Pa / 1e5, rel=1e-4)
    electric_kW = head_Pa * total_kg_s / 993.3 / 0.8 / 1e3
    assert pump["electric_power_kW"] == pytest.approx(electric_kW, rel=1e-3)
    assert "critical consumer, Hill" in "".join(inputs.notes)


@pytest.mark.parametrize(
    ("new", "message"),
    [
        ("1500,65", "passes 3.5 m/s in 1 of 4"),
        ("15000,125", "past the 16 bar"),
        ("15000,1000", "takes 41 hours to renew"),
    ],
)
def test_what_is_past_usual_practice_is_warned_of(study, new, message):
    edit(study, "pipes.csv", "1500,125", new)
    assert message in "".join(load(study).warnings)


def test_a_network_without_coordinates_is_drawn(study):
    nodes = load(study).inputs.tables()["nodes"].set_index("name")
    assert nodes["drawn"].all()
    assert dict(nodes["x_m"]) == {
        "Works": 0,
        "Mill": 2500,
        "Fork": 3700,
        "Church": 4500,
        "Hill": 5200,
    }
    assert nodes["y_m"]["Church"] == -nodes["y_m"]["Hill"] != 0
    assert nodes["parent"]["Hill"] == "Fork"


def use_network(study, pipes, demand):
    edit(study, "study.toml", 'nodes = "nodes.csv"\npipes = "pipes.csv"', f'pipes = "{pipes}"')
    edit(study, "study.toml", 'unit = "kW"', 'unit = "kW", per = "building"')
    demand.rename("load").to_csv(study.with_name("demand.csv"))


def replayed(study, **overrides):
    supply = study.with_name("supply.csv")
    supply.write_text("time,supply_degC\n2021-01-12 00:00,80\n2021-01-12 23:00,80\n")
    overrides |= {"network.supply_degC": 80, "network.return_degC": 40}
    overrides["substations.model"] = "constant"
    return simulate_schedule(study, supply, study.with_name("out"), 300, overrides)[0].steps


@pytest.mark.parametrize("pipes", ["net.xlsx", "net.xlsx#Pipes"])
def test_a_workbook_with_both_tables(study, pipes):
    expected = load(study).inputs.tables()["pipes"]
    with pd.ExcelWriter(study.with_name("net.xlsx")) as book:
        for name in ("Nodes", "Pipes"):
            table = study.with_name(f"{name.lower()}.csv")
            pd.read_csv(table).to_excel(book, sheet_name=name, index=False)
            table.unlink()
    edit(study, "study.toml", 'nodes = "nodes.csv"\npipes = "pipes.csv"', f'pipes = "{pipes}"')
    pd.testing.assert_frame_equal(load(study).inputs.tables()["pipes"], expected)


def test_a_dhnx_folder_in_a_study(study):
    (study.parent / "net").mkdir()
    test_network_tables.write(study.parent / "net", test_network_tables.DHNX)
    use_network(study, "net", series()["demand.csv"]["Hill"] / 100)
    loaded = load(study)
    assert {"net/pipes.csv", "net/consumers.csv"} < set(loaded.hashes)
    nodes = loaded.inputs.tables()["nodes"].set_index("name")
    assert not nodes["drawn"].any()
    assert nodes["x_m"]["forks-0"] - nodes["x_m"]["producers-0"] == pytest.approx(210, abs=1)


def test_a_pandapipes_file_with_fittings_is_simulated(study):
    test_pandapipes.write(study.parent, test_pandapipes.TWO_LINES)
    use_network(study, "net.json", series()["demand.csv"]["Hill"] * 0 + 50)
    last = replayed(study).iloc[-1]
    loss_MW = 2 * np.pi * 0.05 * 300 * (70 + 30) / 1e6
    assert last["load_MW"] - 0.15 == pytest.approx(loss_MW, rel=0.04)


def test_a_flow_limit_leaves_the_rest_unmet(study):
    test_network_tables.one_pipe(study.parent, "length_m,dn,heat_loss_W_per_m_K", "10,50,0")
    use_network(study, "pipes.csv", series()["demand.csv"]["Hill"] * 0 + 500)
    steps = replayed(study, **{"substations.max_flow_kg_s": 1})
    assert steps["load_MW"].to_numpy() == pytest.approx(0.16744)
    assert steps["unmet_MW"].to_numpy() == pytest.approx(0.33256)
