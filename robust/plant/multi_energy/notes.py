"""The notes on what has been assumed about a site, which are shown with the results."""

import math

from robust.plant.multi_energy.site import Site
from robust.plant.notes import file_notes, has_present_state, unit_notes
from samplers.core.units import DAY_H


def _store_notes(site: Site) -> list[str]:
    notes = []
    for store in site.stores:
        size = site.loss_size(store)
        if store.keys.loss_per_h is None and size:
            daily_percent = 100 * (1 - (1 - store.loss_per_h(size)) ** DAY_H)
            notes.append(
                f"The store {store.name} is assumed to lose {daily_percent:.2g} % of its heat a "
                f"day, as a size of {size * store.MWh_per_size:,.3g} MWh gives."
            )
        if math.isinf(store.rate.standing):
            notes.append(f"The store {store.name} is assumed to have no limit on its discharging.")
    return notes


def site_notes(site: Site) -> list[str]:
    """Return a note on each default that moves a result, and on the keys that do not apply."""
    plant = site.plant
    notes = [*file_notes(plant), *unit_notes(plant), *_store_notes(site)]
    for addition in site.additions:
        name = addition.part.name
        if math.isinf(addition.size.largest) and addition.part.asset not in plant.stores:
            most = f"{addition.most:,.3g} {addition.size.unit}"
            notes.append(f"At most {most} are assumed to be added to {name}, which has no limit.")
        if "lifetime_years" not in addition.size.keys.model_fields_set:
            years = addition.size.keys.lifetime_years
            notes.append(f"What is added to {name} is assumed to last {years:g} years.")

    if has_present_state(plant):
        notes.append(
            "Each typical day ends as it began, so a store's `level_MWh` and a unit's `state` do "
            "not concern this study."
        )
    return notes
