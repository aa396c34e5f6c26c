"""Ensembles of time series: each member's demand, prices, weather and year."""
