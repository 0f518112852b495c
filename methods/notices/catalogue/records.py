"""The codes of the reading of records, and actual against expected."""

WARNINGS: dict[str, dict[str, str]] = {
    "data": {
        "amount_points_ambiguous": "The points in the amounts of records may set off thousands",
        "amount_points_misread": "Another program seems to have read the points of thousands as decimal ones",
        "day_numbers": "Numbers among the dates are read as a spreadsheet's day numbers",
        "early_events_missing": "The first event comes over a year after the first entry",
        "ended_without_exit": "Records whose status says that they have ended have no date of exit",
        "exit_in_another_column": "Records with no date of exit have one in another column",
        "exposure_raised": "Deaths exceeded initial exposure, which was raised to them",
        "late_events_missing": "The window ends over a year after the last event",
        "months_alone": "Some dates give only a month, and are read as its first day",
        "records_dropped": "Bad records were left out",
        "segments_like_ids": "Each segment goes with one date of birth, as an id does",
        "unclear_status": "Records whose status may mean that they have ended have no date of exit",
        "window_in_future": "The window ends after today",
        "year_of_birth_left_out": "By calendar years, the year of birth is at age -1 and is left out",
    },
    "fit": {
        "credible_rate_capped": "The credible rate would exceed 1, and is held there",
        "standard_wrong_shape": "The age bands differ so much in actual over expected that no one ratio serves",
    },
}

NOTES: dict[str, dict[str, str]] = {
    "data": {
        "age_conventions": "How the records' ages are counted",
        "amount_points_harmless": "The points in amounts could set off thousands, which would change no rate",
        "amounts_unused": "The records seem to have amounts, and are counted by lives",
        "date_order": "The order in which day, month and year were read",
        "lives_merged": "How many lives the records were merged into",
        "open_group_not_compared": "The open age group is left out of actual over expected",
        "records_chosen": "The condition by which records were chosen",
        "records_counted": "How many records were read, used and left out",
        "repeated_events": "Some events repeat another's dates of birth and event",
        "rows_passed_over": "Headings, totals or notes among the records were passed over",
        "squares_unknown": "The squared amounts are not known, so their overdispersion is estimated",
        "statuses": "Each status with its count, as an event or censored",
        "study_window": "The days from which and to which the records are studied",
        "two_digit_years": "The centuries that two-digit years were given",
        "zero_amounts": "Some records have an amount of 0",
    },
    "fit": {
        "credible_table": "How the credibility-weighted table was made",
        "segments_alike": "A factor's segments differ no more than by chance, so each has no credibility",
    },
}
