"""The codes of surfaces and their projections."""

WARNINGS: dict[str, dict[str, str]] = {
    "data": {
        "pooled_duration_as_select": "A last duration that pools later policy years is taken for one year of selection",
        "pooled_duration_still_select": "A pooled last duration begins while the standard table is still select",
        "rates_fall_with_age": "In the last year, a rate from age 50 is over 25% below that of a younger age",
        "thin_ages": "A classical model's parameters for some ages rest on fewer than 20 deaths",
        "thin_cohorts": "The effects of some years of birth rest on fewer than 20 deaths",
        "thin_years": "A classical model's level in some years rests on fewer than 20 deaths",
        "valuation_year_without_data": "The life tables are for a past year in which no deaths count",
    },
    "fit": {
        "cbd_at_young_ages": "The straight line of cbd is fitted to ages under 30",
        "part_weight_ignored": "A year's weight between 0 and 1 hardly moves a classical model",
        "search_unsettled": "The search of auto for the amounts of smoothing on a surface stopped short",
        "select_period_too_short": "Rates at one attained age still change with duration after the select period",
        "surface_parameters_undetermined": "The cells with data do not fix all of a classical model's parameters",
        "ultimate_unchecked": "Selection may outlast the data, so the ultimate table may be too low",
    },
    "interval": {
        "noise_from_scatter": "A surface of rates alone has its noise judged from their scatter",
        "paths_outlast_table": "On some simulated paths many lives outlast the table, so upper bounds mean little",
        "projection_too_wide": "Within 30 years a 95% interval spans more than a factor of 4 at most ages",
    },
    "projection": {
        "crude_start_lacking": "A projection cannot start from crude rates at ages with no deaths in the last year",
        "crude_start_noisy": "A projection starts from crude rates that rest on fewer than 20 deaths",
        "expectancy_implausible": "The period life expectancy rises faster than any nation's has, or falls for good",
        "oldest_ages_implausible": "Projected rates from age 90 are far too high or too low for lives so old",
        "pandemic_counted_twice": "A pandemic is laid over underlying rates that already hold some of it",
        "pandemic_in_trend": "The data end in a pandemic, which the method carries on as a trend",
        "projected_far_ahead": "Over twice as many years are projected as there are of data, with no long-term rate",
        "projection_falls_fast": "Projected rates fall too fast for too long",
        "projection_falls_with_age": "A projected rate at ages 35 to 99 is over 10% below that of a younger adult",
        "projection_rises": "Projected rates under age 100 rise by over 15% more than was asked for",
        "projection_starts_wrong": "In a band of ages, the rates from which a projection starts miss the latest deaths",
    },
}

NOTES: dict[str, dict[str, str]] = {
    "data": {
        "ages_at_issue": "A select table's ages are those at issue, and an ultimate table's those reached",
        "in_effective_lives": "By amounts, a surface's deaths and exposure are in effective lives",
        "open_group_rate": "The last age's rates are those of the whole open group",
        "rates_by_group": "A surface's rates are those of age groups",
    },
    "fit": {
        "fitted_in_eras": "A long history is fitted in overlapping eras, and a projection carries on the latest",
        "groups_divided": "Age groups are divided into single ages for the life tables",
        "infancy_smoothed_apart": "Age 0 is smoothed over the years, but not with the other ages",
        "open_group_own_level": "An open group has a level of its own, and changes as the ages below it do",
        "score_basis": "Which cells were hidden from the fit to measure prediction_deviance",
        "select_rates_fall": "A select table falls by over 2% where rates usually rise",
        "standard_for_comparison": "The standard table had no part in the fit",
        "standard_weight": "The weight that auto gave to the standard table",
    },
    "projection": {
        "no_backtest": "There is no backtest, and why",
        "no_foresight": "No interval foresees a pandemic or a war",
        "pandemic_in_backtest": "The backtest's years include a pandemic, which favours high projections",
        "pandemic_projected": "The size and half-life of the pandemic that is laid over the projection",
    },
}
