"""The analysis of strategies' outcomes: cross-application, risk, sensitivity and discovery.

It takes tables and returns tables, and knows no problem.
"""
