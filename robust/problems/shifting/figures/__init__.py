"""The figures and the wording that a shifting study adds to the report."""
