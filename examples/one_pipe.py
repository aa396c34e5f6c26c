"""A warm front through one pipe: when does it arrive, and how sharp is it?"""

import numpy as np

import robust

pipe = robust.Pipe(
    length_m=39, inner_diameter_m=0.05248, outer_diameter_m=0.0603, resistance_K_m_per_W=2.164
)
time_s = np.arange(0, 400, 20)
outlet_degC = robust.simulate_pipe(
    pipe, time_s=time_s, mass_flow_kg_s=0.6, inlet_degC=55, ambient_degC=18, initial_degC=18
)
for second, temperature in zip(time_s, outlet_degC, strict=True):
    print(f"{second:4d} s  {temperature:5.1f} °C")
