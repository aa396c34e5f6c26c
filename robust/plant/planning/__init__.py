"""The way from a `Plant` to the numbers of a planning problem.

    units, stores = sized_units(plant), sized_stores(plant)  # what stands and may be built
    around = year_surroundings(year, edges_s, timezone, member)  # one member's whole year
    by_asset = performances(plant, around, supply_degC)  # per MWh and per size, by step
    by_asset[unit.asset].price_EUR_per_MWh[steps]  # then pick representative days
    unit.size.investment_EUR(size) * unit.size.yearly_share(discount_rate)  # its yearly cost

`size` prices one size, `parts` lists a plant's sizes and builds a chosen design, `year` gives the
numbers by step, and `completion` makes the strategy `reference`. A *member* is one draw of the
uncertain inputs. An option is a `Plant` of its own, whose yearly cost is its `investment_EUR`
times `size.yearly_share`.
"""
