"""From sheets to mortality by age, or by age and year or duration.

`one_table` takes four steps: `layout` finds the tables and their series, `choice` picks among them, `values` reads them
by age, and `checks` compares the result with the file and with what mortality can be. `by_age` takes them once, and
`by_surface` for each year or duration that `axes` tells apart.
"""
