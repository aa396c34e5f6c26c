"""The colours of a plant's assets. Most are Paul Tol's, which suit colour-blind readers."""

from robust.report.plotting.colours import category_colour
from robust.report.stored_tables import StoredTables
from scenarios.plant.checks import DUMPED, UNMET

# Blue and violet are kept for the stores, and bright red for the unmet heat.
UNIT_COLOURS = (
    "#44aa99",
    "#ddcc77",
    "#ffaabb",
    "#88ccee",
    "#8c6d46",
    "#117733",
    "#ee8866",
    "#882255",
    "#bbcc33",
    "#cc6677",
    "#aab2ba",
    "#aa4499",
    "#666633",
    "#bbe8d8",
)
_STORE_COLOURS = ("#4466bb", "#a99be0", "#332288", "#0099cc")
_UNMET_COLOUR = "#e8112d"
_DUMPED_COLOUR = "#555555"


def asset_colours(stored: StoredTables) -> dict[str, str]:
    """Return the one colour that each asset has in all of a study's cases, by its name."""
    assets = stored.tables["plant_dispatch"].drop_duplicates("asset")
    assets = assets[~assets["asset"].isin([UNMET, DUMPED])]
    is_store = assets["type"] == "store"
    colours = {UNMET: _UNMET_COLOUR, DUMPED: _DUMPED_COLOUR}
    for rows, palette in ((assets[~is_store], UNIT_COLOURS), (assets[is_store], _STORE_COLOURS)):
        for index, name in enumerate(rows["asset"]):
            colours[name] = category_colour(index, palette)
    return colours
