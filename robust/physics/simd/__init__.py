"""The vector type with which one kernel simulates several members at once, and its memory.

A kernel is a function that Numba compiles, and a member is one draw of the uncertain inputs.
"""
