"""What a user reads of the results: the HTML page, its figures, and the tables in the terminal.

A figure is drawn by a function of `stored_tables.StoredTables`. A `views.View` gives that function
a name and a caption. `stored_results.StoredResults` joins the common views with a problem's own
views. `page` renders all views, and `plots` offers them one by one. `backtest` has the page
of a back-test.
"""
