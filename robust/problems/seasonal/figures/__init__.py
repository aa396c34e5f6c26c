"""The figures and the wording that a seasonal study adds to the report."""
