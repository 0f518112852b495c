"""From a download as it came to numbers.

`containers` brings any file to sheets of text. `by_date` finds yields in them. `by_age` finds mortality, in four steps:
`layout` finds the tables and their series, `choice` picks among them, `figures` reads them by age, and `checks`
compares the result with the file and with what mortality can be. `by_surface` takes the same steps for each year or
duration that `second_axis` and `axes` tell apart. Every word that is looked for is in `vocabulary`.
"""
