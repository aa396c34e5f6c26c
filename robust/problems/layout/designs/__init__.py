"""What gets built: pipes from the catalogue, sizes of units, and their outcomes."""
