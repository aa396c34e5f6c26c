"""What is studied: study files, input files, networks, plants and the bundled studies.

Nothing here is public. Studies reach it through `robust.run`.
"""

__all__: list[str] = []
