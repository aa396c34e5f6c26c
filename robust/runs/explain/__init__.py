"""The sensitivity analysis and the scenario discovery of a study's strategies."""
