"""Scenario discovery: the search for a short rule that tells in which runs something happens.

Throughout, `inputs` is a table indexed by [run, input], and `happened` tells for each run whether
the event of interest, such as a loss, happened. A *hit* is a run in which the event happened. A
rule's *coverage* is the share of all hits that it selects, and its *density* is the share of hits
among the runs that it selects.
"""
