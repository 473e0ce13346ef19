"""Files as published, turned into tidy observations.

A file goes through grid, layout, labels, cells, totals and checks; reader.py joins the steps.
"""
