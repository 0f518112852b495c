"""From sheets to mortality by age, or by age and year or duration.

`by_age` takes four steps: `layout` finds the tables and their series, `choice` picks among them, `values` reads them
by age, and `checks` compares the result with the file and with what mortality can be. `by_surface` takes the same
steps for each year or duration that `axes` tells apart.
"""
