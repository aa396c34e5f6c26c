"""What a plant does when it follows a plan, and its load or its units differ from the plan's.

*Recourse* is the correction of a plan once the truth shows. `kernel` takes the steps one by one,
and `following` is its interface.
"""
