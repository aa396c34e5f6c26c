"""The verification of a design: a simulated plant under model predictive control."""
