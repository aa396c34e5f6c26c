"""The figures and the wording that a layout study adds to the report."""
