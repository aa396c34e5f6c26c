"""The figures and the wording that a dispatch study adds to the report."""
