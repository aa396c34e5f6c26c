"""Scenario discovery: a short rule for the runs in which something happens."""
