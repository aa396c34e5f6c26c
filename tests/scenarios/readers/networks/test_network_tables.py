import math
import re
import tomllib

import numpy as np
import pytest

from robust import InputError
from scenarios.network.catalogue import CATALOGUE
from scenarios.network.description import NetworkSection
from scenarios.network.topology import as_tree, trace_connectivity, with_closed
from scenarios.readers.networks import inspect_network, read_network

NODES = "node,type\nWorks,plant\nMill,consumer\n"
DESTEST = {
    "Node data.csv": "Node,X-Position [m],Y-Position [m],Peak power [kW]\n"
    "House_1,0,0,12.5\na,5,0,99\nHouse_2,9,0,7.5\ns,5,20,99\n",
    "Pipe_data.csv": "Beginning Node,Ending Node,Length [m],Inner Diameter [m],"
    "Insulation Thickness [m],Peak Load [kW],Total pressure loss [Pa/m],U-value [W/mK]\n"
    "House_1,a,5,0.02,0.04,12.5,,0.035\na,s,20,0.04,0.04,20,,0.035\nHouse_2,a,4,0.02,0.04,,,0.035\n",
}
DHNX = {
    "producers.csv": "id,lat,lon,active\n0,51.0,12.0,1\n1,51.0,12.1,0\n",
    "forks.csv": "id,lat,lon,zeta_inlet,zeta_return\n0,51.0,12.003,2,1\n",
    "consumers.csv": "id,lat,lon,P_heat_max\n0,51.001,12.003,15\n1,50.999,12.003,20\n",
    "pipes.csv": "id,from_node,to_node,length,diameter,heat_transfer_coefficient,roughness\n"
    "0,producers-0,forks-0,210,100,0.8,0.4\n1,forks-0,consumers-0,110,40,0.8,0.4\n"
    "2,forks-0,consumers-1,110,40,0.8,0.4\n",
}


def write(folder, files):
    for name, text in files.items():
        (folder / name).write_text(text, encoding="utf-8")
    return folder


def one_pipe(folder, header, cells):
    return write(folder, {"nodes.csv": NODES, "pipes.csv": f"from,to,{header}\nWorks,Mill,{cells}"})


def shell(outer_m, thickness_m, conductivity):
    return math.log(1 + 2 * thickness_m / outer_m) / (2 * math.pi * conductivity)


@pytest.mark.parametrize(
    ("header", "cells", "size"),
    [
        ("length_m,dn", "1200,100", CATALOGUE[100]),
        ("Length [km],Nominal diameter", "1.2,DN 100", CATALOGUE[100]),
        ("Länge (m),DN,Baujahr", "1200,DN100,1987", CATALOGUE[100]),
        ("length_m,dn,inner_diameter_m,closed", "1200,100,n/a,-", CATALOGUE[100]),
        ("length,dn\n,,km,mm", "1.2,100", CATALOGUE[100]),
        ("Length,Inner diameter\n,,[m],[mm]", "1200,105", (0.105, 0.1122, 6.199)),
        ("length_m,dn,heat_loss_W_per_m_K", "1200,100,0.25", (0.1071, 0.1143, 4)),
        ("length_m,dn,U-value [W/(m·K)]", "1200,100,0", (0.1071, 0.1143, math.inf)),
        ("length_m,Inner diameter [mm]", "1200,105", (0.105, 0.1122, 6.199)),
        ("length_m,diameter_mm,resistance_K_m_per_W", "1200,105,3", (0.105, 0.1122, 3)),
        ("length_m,outer_diameter_mm,wall_thickness_mm", "1200,110,5", (0.1, 0.11, 6.199)),
        (
            "length_m,dn,insulation_thickness_mm,insulation_conductivity_W_per_m_K",
            "1200,100,40,0.03",
            (0.1071, 0.1143, shell(0.1143, 0.04, 0.03)),
        ),
        ("length_m,dn,insulation_mm,U [W/mK]", "1200,100,40,0.25", (0.1071, 0.1143, 4)),
    ],
)
def test_ways_to_give_a_size(tmp_path, header, cells, size):
    (pipe,) = read_network(one_pipe(tmp_path, header, cells)).branches
    assert (pipe.length_m, *pipe.size) == pytest.approx((1200, *size))


@pytest.mark.parametrize(
    ("header", "cells", "message"),
    [
        ("length,dn", "1200,100", '"length" names no unit'),
        ("length [yd],dn", "1200,100", "has a unit that is not known"),
        ("length_m,length_km", "1200,1.2", "both give length_m"),
        ("length_m,dn", "0,100", "line 2: length_m is 0, but must be above 0"),
        ("length_m,dn,DN", "9,100,200", "heads two columns"),
        ("length_m,dn", "9,DN 1OO", "no size such as DN 100"),
        ("length_m,inner_diameter_m", "9,105", "inner_diameter_m is 105, but must lie between"),
        ("length_m,inner_diameter_mm", "9,0.1", "must lie between 4 and 3000"),
        ("length_m,iner_diameter_m", "9,0.1", 'Did you mean "inner_diameter_m"?'),
        ("length_m,outer_diameter_m", "9,0.1", "an outer diameter needs"),
        ("length_m,dn,outer_diameter_m", "9,100,0.1", "outer diameter is less than the inner"),
        ("length_m,closed", "9,maybe", "closed is maybe, but must be yes or no"),
        ("length_m", "9\nmill,works,9", 'line 3: the pipe "Mill - Works" is a duplicate of'),
        ("length_m", "9\nMill,Mill,9", 'line 3: the pipe starts and ends at "Mill"'),
        ("length_m", "9\nMill,,9", "line 3: the pipe lacks an end"),
        pytest.param("length_m", "9" + "\na,b,9" * 50_000, "the limit is 50,000", id="limit"),
    ],
)
def test_a_wrong_table_of_pipes(tmp_path, header, cells, message):
    with pytest.raises(InputError, match=re.escape(message)):
        inspect_network(one_pipe(tmp_path, header, cells))


@pytest.mark.parametrize(
    ("header", "cells", "message"),
    [
        ("length_m,bore", "9,100", "gives no sizes, and these columns are not read: bore"),
        ("length_m,dn,outer_diameter_mm", "9,100,200", "not of its insulation"),
    ],
)
def test_a_doubtful_table_of_pipes(tmp_path, header, cells, message):
    assert message in inspect_network(one_pipe(tmp_path, header, cells))[0]["warnings"][0]


@pytest.mark.parametrize("name", ["", "Pipe_data.csv", "Node data.csv"])
def test_destests_layout(tmp_path, name):
    facts, lines = inspect_network(write(tmp_path, DESTEST) / name)
    assert [facts[key] for key in ("consumers", "pipes", "length_m", "peak_kW")] == [2, 3, 29, 20]
    assert facts["volume_m3"] == pytest.approx(math.pi * (9 * 0.01**2 + 20 * 0.02**2))
    assert facts["plants"] == ["s"]
    section = NetworkSection(**tomllib.loads("\n".join(lines[lines.index("") :]))["network"])
    pipe = read_network(tmp_path / section.pipes, nodes=tmp_path / section.nodes).branches[0]
    assert pipe.size.resistance_K_m_per_W == pytest.approx(shell(0.02, 0.04, 0.035))


def test_each_table_of_pipes_finds_its_own_nodes(tmp_path):
    more = {"Node_data_2.csv": NODES, "Pipe_data_2.csv": "from,to,length_m\nMill,Works,7"}
    write(tmp_path, DESTEST | more)
    assert inspect_network(tmp_path / "Pipe_data.csv")[0]["plants"] == ["s"]
    assert inspect_network(tmp_path / "Pipe_data_2.csv")[0]["plants"] == ["Works"]
    with pytest.raises(InputError, match="Name one"):
        inspect_network(tmp_path)


def test_nodes_that_are_numbered(tmp_path):
    pipes = "from,to,length_m\n1.0,2.0,5.0\n2,3,5.0"
    write(tmp_path, {"nodes.csv": "id,type\n1,plant\n2,fork\n3.0,building", "pipes.csv": pipes})
    assert as_tree(read_network(tmp_path)).names == ("1", "2", "3.0")


def test_a_list_of_pipes_alone(tmp_path):
    path = write(tmp_path, {"list.csv": "from,to,length_m\nP,a,1\na,b,1\na,c,1"}) / "list.csv"
    assert sorted(node.name for node in read_network(path).consumers) == ["b", "c"]
    path.write_text("from,to,length_m\nP,a,1\nb,a,1\na,c,1\na,d,1")
    with pytest.raises(InputError, match="does not show which node is the plant"):
        read_network(path)
    assert len(read_network(path, plant="p").consumers) == 3


def test_a_consumer_without_a_pipe_is_named(tmp_path):
    write(one_pipe(tmp_path, "length_m", "9"), {"nodes.csv": NODES + "Hill,consumer"})
    with pytest.raises(InputError, match='line 4: no pipes lead from the plant to "Hill"'):
        inspect_network(tmp_path)


@pytest.mark.parametrize("name", ["", "pipes.csv"])
def test_dhnx(tmp_path, name):
    network = read_network(write(tmp_path, DHNX) / name)
    assert [(node.name, node.peak_W) for node in network.consumers] == [
        ("consumers-0", 15e3),
        ("consumers-1", 20e3),
    ]
    assert [node.name for node in network.plants] == ["producers-0"]
    main, spur, _ = network.branches
    assert (main.size.inner_diameter_m, main.roughness_m) == pytest.approx((0.1, 4e-4))
    assert main.size.resistance_K_m_per_W == pytest.approx(1 / (0.8 * math.pi * 0.1))
    assert (main.loss_coefficient, spur.loss_coefficient) == (0.5, 1)


def test_dhnx_with_the_least_that_it_needs_and_a_loss_by_the_metre(tmp_path):
    pipes = "id,from_node,to_node,length[m],diameter,heat_transfer_coefficient_W/mK\n"
    files = {"producers.csv": "id\n0\n", "forks.csv": "id,lat,lon\n", "consumers.csv": "id\n7\n"}
    write(tmp_path, files | {"edges.csv": pipes + "0,producers-0,consumers-7,50,40,0.2"})
    ((_, pipe),) = as_tree(read_network(tmp_path)).feeds
    assert pipe.size.resistance_K_m_per_W == pytest.approx(5)


@pytest.mark.parametrize("seed", range(10))
def test_loops_are_found_in_any_order_and_direction(tmp_path, seed):
    rng, count = np.random.default_rng(seed), 25
    pairs = {(int(rng.integers(node)), node) for node in range(1, count)}
    while len(pairs) < count - 1 + seed % 4:
        pairs.add(tuple(sorted(map(int, rng.choice(count, 2, replace=False)))))
    lengths = dict(zip(sorted(pairs), rng.uniform(10, 99, len(pairs)), strict=True))
    nodes = "node,type\nn0,plant\n" + "".join(f"n{node},consumer\n" for node in range(1, count))
    trees = []
    for _ in range(2):
        rows = ["n{},n{},{}".format(*rng.permutation(pair), m) for pair, m in lengths.items()]
        pipes = "\n".join(["from,to,length_m", *rng.permutation(rows)])
        network = read_network(write(tmp_path, {"nodes.csv": nodes, "pipes.csv": pipes}))
        found = trace_connectivity(network)
        assert len(found.chords) == len(found.refusals()) == seed % 4
        for chord in found.chords:
            ends = [end for pipe in found.loop(chord) for end in pipe.ends]
            assert all(ends.count(end) == 2 for end in ends)
        tree = as_tree(with_closed(network, [pipe.label for pipe in found.chords], ""))
        trees.append((tree.names, [(parent, pipe.length_m) for parent, pipe in tree.feeds]))
    assert trees[0] == trees[1]
    assert len(trees[0][0]) == count


@pytest.mark.parametrize(
    ("path", "expected", "refusals"),
    [
        ("networks/destest", (16, 24, 408, 0.40334), 0),
        ("networks/dhnx_tree", (2, 3, 400, 2.7057), 0),
        ("networks/dhnx_introduction", (8, 21, 340, None), 2),
        ("networks/pandapipes_delta_2sinks.json", (2, 3, 3100, 20.5676), 1),
        ("genk/pipes.csv", (9, 14, 17_948, 36.86 * 3.6e9 / (4186e3 * 10)), 0),
    ],
)
def test_real_networks(reference_data, path, expected, refusals):
    facts, _ = inspect_network(reference_data / path)
    found = [facts[key] for key in ("consumers", "pipes", "length_m", "volume_m3")]
    assert found == [value and pytest.approx(value, rel=2e-4) for value in expected]
    assert len(facts["refusals"]) == refusals
