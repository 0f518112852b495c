"""The codes of surfaces and their projections."""

WARNINGS: dict[str, dict[str, str]] = {
    "data": {
        "valuation_year_without_data": "The life tables are for a past year in which no deaths count",
    },
    "interval": {
        "paths_outlast_table": "On some simulated paths many lives outlast the table, so upper bounds mean little",
        "projection_too_wide": "Within 30 years a 95% interval spans more than a factor of 4 at most ages",
    },
    "projection": {
        "expectancy_implausible": "The period life expectancy rises faster than any nation's has, or falls for good",
        "oldest_ages_implausible": "Projected rates from age 90 are far too high or too low for lives so old",
        "pandemic_counted_twice": "A pandemic is laid over underlying rates that already hold some of it",
        "pandemic_in_trend": "The data end in a pandemic, which the method carries on as a trend",
        "projected_far_ahead": "Over twice as many years are projected as there are of data, with no long-term rate",
        "projection_falls_fast": "Projected rates fall too fast for too long",
        "projection_falls_with_age": "A projected rate at ages 35 to 99 is over 10% below that of a younger adult",
        "projection_rises": "Projected rates under age 100 rise by over 15% more than was asked for",
    },
}

NOTES: dict[str, dict[str, str]] = {}
