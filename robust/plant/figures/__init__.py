"""The figures and the words that show a plant's dispatch and its totals, for every problem.

They are drawn from stored tables alone, and so import no solver.
"""
