"""The names of amounts of money, which carry the code of their currency.

A name is that of an amount if its unit is a currency, as in `saving_EUR`, or a currency per
something, as in `q05_price_EUR_per_MWh`. A user's name that is part of a column's name, as in
`EUR.u_wall` or `gas_EUR_MW`, is not in the place of the unit and so is never taken for one.
"""

import re

from scenarios.core.currency import EUR

# What may follow the code: the quantity that it is divided by, and the end of an interval.
_REST_OF_UNIT = r"(?=(_per_\w+)?(_low|_high)?$)"


def amount_name(name: str, code: str, *, old_code: str = EUR) -> str:
    """Return an amount's name with another currency's code. Any other name is left as it is."""
    # A name such as `kg_per_EUR` is not that of an amount.
    return re.sub(rf"(?<!_per)_{re.escape(old_code)}{_REST_OF_UNIT}", f"_{code}", name)
