"""Ensembles of time series: each member's demand, prices, weather and year.

A member is one draw of the uncertain inputs, and an ensemble is a set of members.
"""
