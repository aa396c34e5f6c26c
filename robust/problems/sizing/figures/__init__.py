"""What a sizing study adds to the report."""
