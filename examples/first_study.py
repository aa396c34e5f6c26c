"""Run a small version of the bundled study, and read its results."""

import robust

results = robust.run(
    "genk",
    out="results-first-study",
    overrides={"ensemble.members": 32, "ensemble.test_members": 32, "sensitivity.samples": 64},
)
verdict = results.summary.query("recommended and set == 'test'")
print(verdict[["case", "strategy", "mean", "q05", "q95", "loss_probability"]].round(2))

# Any time later, from the folder alone. In a notebook, call .show() on the figure.
stored = robust.open_results("results-first-study")
stored.plot.risk("winter-large/base-95").write_html("results-first-study/risk.html")
