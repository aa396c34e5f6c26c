"""How a study is run, for any problem.

`run` and `backtest` are the entry points. A study is read by `loading` and goes through `pipeline`,
whose tasks `execution/` shares out. `storage/` keeps the checkpoints and the results, and
`explain/` adds the sensitivity analysis.
"""
