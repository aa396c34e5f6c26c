"""The figures and the wording that a sizing study adds to the report."""
