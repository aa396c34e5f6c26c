"""Checks a shifting study's results against its files. It shares no code with the product."""

import tomllib

import numpy as np
import pandas as pd
from scipy import sparse
from scipy.optimize import linprog

TOLERANCE_MW = 1e-6
SMOOTHING_MW = 2e-4  # the product takes loads as linear between the middles of their intervals


class Checker:
    """A checker for the district of `districts.py`, with its defaults spelt out."""

    def __init__(self, path):
        self.study = study = tomllib.loads(path.read_text())
        files = [pd.read_csv(path.parent / f"{n}.csv", index_col=0) for n in ("other", "weather")]
        table = pd.concat(files, axis=1)
        self.given = given = table.groupby(np.arange(len(table)) // 3).mean()
        self.hours = np.repeat([day["weight"] / 4 for day in study["days"].values()], 96)
        self.plant, self.grid = study["plant"], study["grid"]["efficiency"]
        self.sell = given["price_EUR_per_MWh"].to_numpy()
        self.buy = self.sell + study["grid"]["fee_EUR_per_MWh"]
        self.pv_MW = 0.85 * self.plant["pv"]["peak_MW"] * given["irradiance_W_per_m2"] / 1000
        self.kept = (1 - study["storage"]["loss_per_day"]) ** (1 / 96)
        self.store_EUR = 1000 * study["storage"]["investment_EUR_per_kWh"] * 0.05 / (1 - 1.05**-20)

    def faults(self, dispatch, operation, store_MWh, cost_EUR):
        def part(carrier, flow):
            rows = dispatch[(dispatch["carrier"] == carrier) & (dispatch["flow"] == flow)]
            return rows["power_MW"].to_numpy()

        chp, boiler, pump = (self.plant[name] for name in ("chp", "boiler", "heat_pump"))
        # What goes into each unit, from one side of it. The balances then use the other side.
        chp_gas = part("electricity", "chp") / chp["electrical_efficiency"]
        boiler_gas = part("heat", "boiler") / boiler["efficiency"]
        heating, cooling = (-part("electricity", f"heat_pump_{m}") for m in ("heating", "cooling"))
        chiller, pv = part("cold", "chiller") / 0.7, part("electricity", "pv")
        bought, sold = part("electricity", "bought"), -part("electricity", "sold")
        level = operation["level_MWh"].to_numpy().reshape(-1, 96)
        discharge = 4 * (self.kept * np.roll(level, 1, axis=1) - level).ravel()
        unmet, dumped = part("heat", "unmet_heat"), -part("heat", "dumped")
        heat = chp_gas * chp["thermal_efficiency"] + boiler_gas * boiler["efficiency"] + 3 * heating
        heat += discharge + unmet - dumped - chiller - operation["load_MW"]
        cold = pump["cooling_cop"] * cooling + 0.7 * chiller + part("cold", "unmet_cold")
        own = chp_gas * chp["electrical_efficiency"] + pv
        power = own + bought - sold - heating - cooling - self.given["electricity_kW"] / 1000
        flows = np.r_[
            chp_gas, boiler_gas, heating, cooling, chiller, pv, bought, sold, dumped, unmet
        ]
        shares = heating / pump["heating_electric_MW"] + cooling / pump["cooling_electric_MW"]
        spent = self.plant["gas_price_EUR_per_MWh"] * (chp_gas + boiler_gas)
        spent += self.buy * bought / self.grid - self.sell * sold * self.grid
        spent += 1000 * (unmet + part("cold", "unmet_cold"))
        excess = {
            "heat": np.abs(heat),
            "cold": np.abs(cold - self.given["cooling_kW"] / 1000) - SMOOTHING_MW,
            "electricity": np.abs(power) - SMOOTHING_MW,
            "signs": -flows,
            "sizes": np.r_[
                chp_gas - chp["fuel_MW"],
                boiler_gas - boiler["fuel_MW"],
                shares - 1,
                chiller - self.plant["chiller"]["heat_MW"],
                pv - self.pv_MW,
                sold - own,
            ],
            "store": np.r_[-level.ravel(), level.ravel() - store_MWh],
            "cost": abs((self.hours @ spent + self.store_EUR * store_MWh) / cost_EUR - 1),
        }
        return [name for name, values in excess.items() if np.max(values) > TOLERANCE_MW]

    def least_cost_EUR(self, heat_MW, cold_MW, electricity_MW):
        """Return the least cost and the store's size, by the paper's table 1 written anew."""
        chp, boiler, pump = (self.plant[name] for name in ("chp", "boiler", "heat_pump"))
        count, gas = len(heat_MW), self.plant["gas_price_EUR_per_MWh"]
        one, before = sparse.eye(count), np.roll(np.arange(count).reshape(-1, 96), 1, 1).ravel()
        discharge = 4 * (self.kept * sparse.csr_array(one)[before] - one)
        power, none = chp["electrical_efficiency"], np.zeros((count, 1))

        def rows(*factors, level=0 * one, size=none):
            return sparse.hstack([*(factor * one for factor in factors), level, size])

        # CHP, boiler, heat pump heating and cooling, chiller, PV, bought, sold.
        heat = (chp["thermal_efficiency"], boiler["efficiency"], 3, 0, -1, 0, 0, 0)
        modes = (1 / pump["heating_electric_MW"], 1 / pump["cooling_electric_MW"])
        at_most = [
            (-rows(*heat, level=discharge), -heat_MW),
            (rows(0, 0, *modes, 0, 0, 0, 0), np.ones(count)),
            (rows(-power, 0, 0, 0, 0, -1, 0, 1 / self.grid), np.zeros(count)),
            (rows(*[0] * 8, level=one, size=none - 1), np.zeros(count)),
        ]
        equal = [
            (rows(0, 0, 0, pump["cooling_cop"], 0.7, 0, 0, 0), cold_MW),
            (rows(power, 0, -1, -1, 0, 1, self.grid, -1 / self.grid), electricity_MW),
        ]
        prices = (gas, gas, 0, 0, 0, 0, self.buy, -self.sell, 0)
        sizes = (chp["fuel_MW"], boiler["fuel_MW"], 9, 9, self.plant["chiller"]["heat_MW"])
        most = np.concatenate([np.ones(count) * size for size in (*sizes, self.pv_MW, 9, 9, 99)])
        found = linprog(
            np.r_[*(self.hours * price for price in prices), self.store_EUR],
            sparse.vstack([matrix for matrix, _ in at_most]),
            np.concatenate([side for _, side in at_most]),
            sparse.vstack([matrix for matrix, _ in equal]),
            np.concatenate([side for _, side in equal]),
            np.c_[np.zeros(len(most) + 1), np.r_[most, 99]],
        )
        return found.fun, found.x[-1]
