"""Scenario discovery: the search for a short rule that tells in which runs something happens.

Throughout, `inputs` is a table by [run, input], and `happened` has a truth value for each run. A
*hit* is a run in which it happened. A rule's *coverage* is the share of all hits that it selects,
and its *density* is the share of hits among the runs that it selects.
"""
