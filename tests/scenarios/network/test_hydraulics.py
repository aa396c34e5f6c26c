import math
from dataclasses import replace

import numpy as np
import pytest
from scipy.optimize import brentq

from scenarios.core.materials import water_density_kg_per_m3, water_viscosity_Pa_s
from scenarios.network.catalogue import CATALOGUE, UNSIZED
from scenarios.network.description import Branch, Tree
from scenarios.network.hydraulics import pressure_drop_Pa, velocity_m_s
from scenarios.network.pipe_sizing import size_pipes

PIPE = Branch(("a", "b"), 100.0, CATALOGUE[100], "")
BORE_M = 0.1071


@pytest.mark.parametrize(
    ("degC", "density", "viscosity"), [(20, 998.2, 1.002e-3), (80, 971.8, 0.354e-3)]
)
def test_water_is_as_the_steam_tables_have_it(degC, density, viscosity):
    assert water_density_kg_per_m3(degC) == pytest.approx(density, abs=0.1)
    assert water_viscosity_Pa_s(degC) == pytest.approx(viscosity, rel=0.01)


def test_slow_water_follows_hagen_and_poiseuille():
    expected = 128 * 1.002e-3 * 100 * (0.05 / 998.2) / (math.pi * BORE_M**4)
    assert pressure_drop_Pa(PIPE, [0, 0.05], 20) == pytest.approx([0, expected], rel=1e-3)


@pytest.mark.parametrize("roughness_m", [0, 1e-4, 2e-3])
@pytest.mark.parametrize("flow_kg_s", [0.5, 10, 200])
def test_fast_water_follows_colebrook(flow_kg_s, roughness_m):
    reynolds = 4 * flow_kg_s / (math.pi * BORE_M * water_viscosity_Pa_s(60))
    rough = roughness_m / BORE_M / 3.7
    friction = brentq(lambda f: f**-0.5 + 2 * math.log10(rough + 2.51 / reynolds / f**0.5), 1e-3, 1)
    dynamic_Pa = 8 * flow_kg_s**2 / (water_density_kg_per_m3(60) * math.pi**2 * BORE_M**4)
    pipe = replace(PIPE, roughness_m=roughness_m, loss_coefficient=3)
    expected = (friction * 100 / BORE_M + 3) * dynamic_Pa
    assert pressure_drop_Pa(pipe, flow_kg_s, 60) == pytest.approx(expected, rel=1e-8)


def test_the_drop_rises_without_a_kink_from_laminar_to_turbulent():
    slope = np.diff(pressure_drop_Pa(PIPE, np.linspace(0, 0.4, 4001), 60))
    assert (slope > 0).all()
    assert np.abs(np.diff(np.log(slope))).max() < 0.01


@pytest.mark.parametrize("Pa_per_m", [50, 300])
def test_the_size_chosen_is_the_smallest_that_will_do(Pa_per_m):
    flows = np.r_[0, 0, np.geomspace(0.01, 1500, 40)]
    tree = Tree(("",) * len(flows), ((0, replace(PIPE, size=UNSIZED)),) * (len(flows) - 1))
    chosen = size_pipes(tree, flows, Pa_per_m=Pa_per_m, water_degC=70)
    for flow, (_, pipe) in zip(flows[1:], chosen.feeds, strict=True):
        pipes = {dn: replace(PIPE, size=size) for dn, size in CATALOGUE.items()}
        will_do = [
            dn
            for dn, other in pipes.items()
            if pressure_drop_Pa(other, flow, 70) <= 100 * Pa_per_m
            and velocity_m_s(other, flow, 70) <= 3
        ]
        assert (pipe.dn, pipe.size) == (min(will_do), CATALOGUE[min(will_do)])
