"""What a layout study adds to the report."""
