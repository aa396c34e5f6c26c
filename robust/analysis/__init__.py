"""The analysis of strategies' outcomes: cross-application, risk, sensitivity and discovery.

A strategy is a named decision. Cross-application evaluates every strategy on every member (one draw
of the uncertain inputs). This package takes tables and returns tables, and imports nothing from
`robust.problems`.
"""
