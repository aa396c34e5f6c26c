"""The page of a back-test, which tells what each strategy would have earned over past days.

`stored` holds the tables, `figures` and `tables` draw on them, and `page` puts these together. All
amounts are in the study's currency.
"""
