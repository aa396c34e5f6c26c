"""What is uncertain: distributions, designs, noise, buildings, and demand and price ensembles.

The package draws the members of a study: a member is one draw of all uncertain inputs. Nothing here
is public. Studies reach the package through `robust.run`.
"""

__all__: list[str] = []
