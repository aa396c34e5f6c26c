"""Sensitivity indices. A method is a file with `sample` and `analyse`; `experiment` drives them."""
