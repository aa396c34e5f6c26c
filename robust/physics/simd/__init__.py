"""The vector type with which one kernel simulates several members at once, and its memory."""
