import copy
import json
import math
import re

import numpy as np
import pytest

from robust import InputError
from scenarios.network.topology import as_tree
from scenarios.readers.networks import inspect_network, read_network


def pipe(start, end, **cells):
    usual = {"length_km": 0.1, "inner_diameter_mm": 50, "k_mm": 0.2, "u_w_per_m2k": 2}
    return link(start, end, **usual | cells)


def link(start, end, **cells):
    return {"from_junction": start, "to_junction": end} | cells


# Supply 0, 1, 2 and return 10, 11, 12.
TWO_LINES = {
    "junction": {index: {"name": None} for index in (0, 1, 2, 3, 10, 11, 12)},
    "pipe": [pipe(0, 1), pipe(2, 1, length_km=0.2), pipe(11, 10), pipe(12, 11, length_km=0.2)],
    "circ_pump_pressure": [{"return_junction": 10, "flow_junction": 0, "t_flow_k": 353.15}],
    "heat_consumer": [link(1, 11, name="School", qext_w=5e4), link(1, 11, name="Gym", qext_w=2e4)],
    "flow_control": [link(2, 3)],
    "heat_exchanger": [link(12, 3, qext_w=1e4)],
}


def write(folder, tables, **others):
    net = dict(others)
    for name, rows in tables.items():
        rows = rows if isinstance(rows, dict) else dict(enumerate(rows))
        columns = list(dict.fromkeys(key for row in rows.values() for key in row))
        data = [[row.get(key) for key in columns] for row in rows.values()]
        frame = json.dumps({"columns": columns, "index": list(rows), "data": data})
        net[name] = {"_module": "pandas.core.frame", "_class": "DataFrame", "_object": frame}
    path = folder / "net.json"
    path.write_text(json.dumps({"_class": "pandapipesNet", "_object": net}))
    return path


def test_supply_and_return_are_folded_into_one(tmp_path):
    facts, lines = inspect_network(write(tmp_path, TWO_LINES))
    assert [facts[key] for key in ("consumers", "pipes", "length_m", "peak_kW")] == [3, 2, 300, 80]
    assert facts["volume_m3"] == pytest.approx(300 * math.pi * 0.025**2)
    assert facts["refusals"] == facts["warnings"] == []
    assert "supply_degC = 80" in lines
    tree = as_tree(read_network(tmp_path / "net.json"))
    assert {"School", "Gym", "heat_exchanger 0"} < set(tree.names)
    assert tree.feeds[0][1].size.resistance_K_m_per_W == pytest.approx(1 / (2 * math.pi * 0.05))


def test_an_old_file_with_one_line_and_a_loop(tmp_path):
    old = {"length_km": 1, "diameter_m": 0.1, "alpha_w_per_m2k": 5, "in_service": True}
    tables = {
        "junction": [{"name": name} for name in "ABC"],
        "pipe": [link(*ends, **old) for ends in ((0, 1), (1, 2), (0, 2))],
        "ext_grid": [{"junction": 0}],
        "sink": [{"junction": 2}],
    }
    with pytest.raises(InputError, match=r'loop of "pipe 1" \(B - C\), "pipe 2" .*"pipe 0"'):
        as_tree(read_network(write(tmp_path, tables)))
    shut = {"valve": [{"junction": 0, "element": 2, "et": "pi", "opened": False}]}
    assert as_tree(read_network(write(tmp_path, tables | shut))).names == ("A", "B", "C")
    tables["pipe"][1]["in_service"] = False
    tree = as_tree(read_network(write(tmp_path, tables)))
    assert tree.names == ("A", "C")
    assert tree.feeds[0][1].size.resistance_K_m_per_W == pytest.approx(1 / (5 * math.pi * 0.1))


@pytest.mark.parametrize(
    ("table", "row", "kind", "message"),
    [
        ("flow_control", link(2, 12), "warnings", "bypasses are left out: flow_control 1"),
        ("pipe", pipe(10, 12), "warnings", "the return holds 133% of the supply's water"),
        ("pipe", pipe(0, 2, length_km=0), "warnings", "a length of zero, taken as 1 mm: pipe 4"),
        ("pipe", pipe(0, 2, u_w_per_m2k=0), "warnings", "lose no heat"),
        ("circ_pump_mass", {"return_junction": 12, "flow_junction": 2}, "refusals", "second plant"),
        ("heat_exchanger", link(12, 2, qext_w=-9e3), "refusals", "second plant"),
    ],
)
def test_what_the_model_lacks_is_named(tmp_path, table, row, kind, message):
    path = write(tmp_path, TWO_LINES | {table: [*TWO_LINES.get(table, []), row]})
    assert message in "".join(inspect_network(path)[0][kind])


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"pipe": [*TWO_LINES["pipe"], pipe(2, 12)]}, "pipes from the supply to the return"),
        ({"pipe": [pipe(0, 99)]}, "net.json, pipe 0: there is no junction 99"),
        ({"pipe": [pipe(0, 1, length_km="far")]}, 'length_km is "far", which is not a number'),
        ({"circ_pump_pressure": []}, "has no plant"),
    ],
)
def test_a_wrong_network(tmp_path, changes, message):
    with pytest.raises(InputError, match=re.escape(message)):
        read_network(write(tmp_path, TWO_LINES | changes))


def test_gas_is_refused(tmp_path):
    fluid = {"_object": json.dumps({"name": "lgas", "is_gas": True})}
    with pytest.raises(InputError, match="carries a gas"):
        read_network(write(tmp_path, TWO_LINES, fluid=fluid))


def test_no_class_that_the_file_names_is_called(tmp_path):
    made = tmp_path / "made"
    call = {"_module": "os", "_class": "mkdir", "_object": str(made)}
    assert len(read_network(write(tmp_path, TWO_LINES, fluid=call, controller=call)).plants) == 1
    assert not made.exists()


@pytest.mark.parametrize("text", ["", "{", "[1]", '{"junction": 1, "pipe": 2}', "[" * 9999])
def test_other_json(tmp_path, text):
    (tmp_path / "net.json").write_text(text)
    with pytest.raises(InputError, match="pandapipes"):
        read_network(tmp_path / "net.json")


def test_a_damaged_cell_gives_a_message_or_a_sound_network(tmp_path):
    rng, junk = np.random.default_rng(0), [None, "x", -1, 0, 1, 1e30, [], {}, math.nan, math.inf]
    for _ in range(300):
        tables = copy.deepcopy(TWO_LINES)
        rows = tables[rng.choice(list(tables)[1:])]
        row = rows[rng.integers(len(rows))]
        row[rng.choice(list(row))] = junk[rng.integers(len(junk))]
        try:
            facts, _ = inspect_network(write(tmp_path, tables))
        except InputError:
            continue
        assert 0 < facts["volume_m3"] < math.inf


def test_a_pipe_with_one_junction_is_refused(tmp_path):
    path = write(tmp_path, TWO_LINES | {"pipe": [{"junction": 0, "length_km": 0.1}]})
    with pytest.raises(InputError, match="from_junction"):
        read_network(path)
