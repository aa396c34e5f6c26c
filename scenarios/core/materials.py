"""Properties of water and steel.

The models of heat transport use the constants. The hydraulics use the functions, in which the
water's density and viscosity depend on its temperature.
"""

import numpy as np

from samplers.core.units import ZERO_DEGC_K

WATER_KG_PER_M3 = 1000.0
WATER_J_PER_KG_K = 4186.0
STEEL_KG_PER_M3 = 7850.0
STEEL_J_PER_KG_K = 480.0
STEEL_ROUGHNESS_M = 1e-4  # assumed, for welded pipe after some years of use
INSULATION_W_PER_M_K = 0.027  # assumed, for polyurethane foam
HOTTEST_SUPPLY_DEGC = 150.0  # the most that a study may set; the fits below hold up to here

# The numerator of Kell's fit, the highest power of the temperature first.
_KELL_POLYNOMIAL = (
    -280.54253e-12,
    105.56302e-9,
    -46.170461e-6,
    -7.9870401e-3,
    16.945176,
    999.83952,
)


def water_density_kg_per_m3(water_degC: float) -> float:
    """Return the density of water by the fit of Kell (1975), which holds from 0 to 150 °C."""
    return float(np.polyval(_KELL_POLYNOMIAL, water_degC)) / (1 + 16.87985e-3 * water_degC)


def water_viscosity_Pa_s(water_degC: float) -> float:
    """Return water's dynamic viscosity by Vogel's equation, within 2.5 % from 0 to 150 °C."""
    return float(2.414e-5 * 10 ** (247.8 / (water_degC + ZERO_DEGC_K - 140)))
