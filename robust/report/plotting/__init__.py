"""The building blocks of all figures: colours, text, traces, panels and maps.

A figure is built as Plotly's plain dictionary. Plotly's classes check every property, which for a
study of many cases takes longer than all the rest of the page.
"""
