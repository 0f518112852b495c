"""The codes of graduations by age, their intervals and life tables."""

WARNINGS: dict[str, dict[str, str]] = {
    "data": {
        "few_deaths": "There are too few deaths for the method to be relied on",
        "shock": "The rates spike or step at an age, which may be an error in the data",
        "infancy_in_group": "Age 0 lies inside a group of ages, where the curve cannot follow it",
        "open_group_left_out": "An open last group with many deaths took no part in the fit",
        "open_group_guessed": "The rates from age 90 or earlier rest on one open group",
        "zero_deaths_dropped": "Ages with no deaths were dropped, which biases the rates upward",
        "half_death": "Half a death or survivor stands in where the method's scale is infinite",
    },
    "fit": {
        "fails_actual_over_expected": "In a band of ages, actual and fitted deaths differ by more than their noise",
        "one_sided_miss": "The curve lies on one side of the crude rates at many ages in a row",
        "gross_miss": "The curve is far from the crude rate at single ages",
        "infancy_missed": "The curve is far from the crude rate at age 0",
        "biased_overall": "Total actual and expected deaths differ",
        "zero_rate": "A graduated rate is 0",
        "extrapolated": "The table has ages outside the data, where the method only continues its curve",
        "lives_outlast_table": "Many lives outlast the life table, so its values are temporary",
        "undersmoothed": "The method does almost no smoothing",
        "tuning_at_edge": "The chosen bandwidth or degree is the last that was tried",
        "no_bandwidth_passes": "No bandwidth passes the tests of fit",
        "age_not_predicted": "A kernel cannot predict an age from the others, so cv_score uses the nearest",
        "operational_approximate": "The operational bootstrap is approximate at ages that few resamples reach",
        "operational_empty_bin": "No resample reaches an age, whose rate is read from a straight line",
        "law_does_not_fit": "The crude rates depart from a law by more than their noise",
        "parameter_on_bound": "A law's parameter ends on a bound",
        "parameter_not_determined": "The data do not determine a law's parameter",
        "weights_ignored": "A law's likelihood ignores the data's weights",
        "closing_law_unsupported": "A parameter of the closing law is on a bound, or not determined",
        "closing_falls_with_age": "The closing law falls with age",
        "closing_bends_table": "The closing law and the graduation differ by over 20% where the blend begins",
        "closing_far_beyond_data": "The closing law carries the table over 40 years beyond the data",
    },
    "interval": {
        "overdispersion_ignored": "The deaths vary more than the interval assumes",
        "law_errors_too_small": "The deaths are overdispersed about a law, which its standard errors leave out",
        "rate_outside_interval": "The rate lies outside its own interval, because smoothing has biased it",
        "interval_cut_off": "The interval ran past the range of a rate",
        "interval_has_no_width": "The lower and upper bounds are the same",
        "interval_not_calibrated": "The calibrated interval could not be made, and a percentile one stands in",
        "blocks_too_narrow": "A block scheme gives a much smaller standard error than independent residuals",
        "correlation_ignored": "The method allows for correlated deviations, and the scheme's noise is independent",
        "few_replicates": "There are too few replicates to place the ends of the interval",
        "replicates_failed": "Some replicates could not be fitted",
        "pseudo_rates_cut_off": "Many pseudo-rates fell outside the range of a rate, which distorts the interval",
        "interval_unusable": "So many pseudo-rates were cut off that they do not resemble the fit",
        "cohort_size_assumed": "Rates alone were simulated as a cohort of a size that the user did not give",
    },
    "projection": {
        "opening_deficit": "The company's assets are below its liabilities at the start",
    },
}

NOTES: dict[str, dict[str, str]] = {
    "data": {
        "by_amounts": "The rates are by amounts, and as precise as rates from fewer deaths of equal amount",
        "small_open_group_left_out": "An open last group with next to no deaths took no part in the fit",
        "late_open_group": "The rates above age 90 rest on one open group",
    },
    "fit": {
        "infancy_apart": "Age 0 keeps its crude rate",
        "ratio_to_standard": "The method graduated the ratio to the standard table",
        "law_formula": "A law's formula and parameters, and how it was fitted",
        "table_closed": "How the table was closed",
    },
    "interval": {
        "overdispersion_allowed_for": "The deaths vary more than chance explains, and the interval allows for it",
        "correlation_estimated": "The correlation that auto found between neighbouring ages, and how sure it is of any",
    },
}
