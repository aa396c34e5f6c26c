"""The figures and the wording that a flexibility study adds to the report."""
