"""From a download as it came to numbers.

`formats` brings any file to sheets of text, and `cells` says what each cell means. In those sheets `tables` finds
mortality by age, and `yields` finds yields by date. `records` reads files with a row for each policy or member. Every
word that is looked for is in `vocabulary`.
"""
