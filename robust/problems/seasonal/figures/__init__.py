"""What a seasonal study adds to the report."""
