"""What is uncertain: distributions, designs, noise, buildings, and demand and price ensembles.

Nothing here is public. Studies reach it through `robust.run`.
"""

__all__: list[str] = []
