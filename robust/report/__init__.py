"""What a user reads of the results: the HTML page, its figures, and the tables in the terminal.

A figure is a function of `stored_tables.StoredTables`, which a `views.View` gives a name and a
caption. `stored_results.StoredResults` joins the common views with those of a problem. `page`
renders them all, and `plots` offers them one by one.
"""
