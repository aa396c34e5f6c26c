"""What a shifting study adds to the report."""
