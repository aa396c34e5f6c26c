"""The search for the front of cost against primary energy, and for robust designs."""
