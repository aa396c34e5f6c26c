"""What a flexibility study adds to the report."""
