"""Properties of water and steel, taken as constant."""

WATER_KG_PER_M3 = 1000.0
WATER_J_PER_KG_K = 4186.0
STEEL_KG_PER_M3 = 7850.0
STEEL_J_PER_KG_K = 480.0
HOTTEST_SUPPLY_DEGC = 150.0
