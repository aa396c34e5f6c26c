"""Random draws: distributions, designs, correlation, noise, seeds and the table of members."""
