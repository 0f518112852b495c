"""The codes of the studies, sweeps and exports."""

WARNINGS: dict[str, dict[str, str]] = {
    "data": {
        "data_changed": "A saved job is run again on other values than it read",
        "yield_changes_constant": "Every monthly change in the history of yields is the same",
    },
    "fit": {
        "alpha_at_limit": "The stable law's alpha was estimated at 1 or 2",
        "paper_not_reproduced": "A paper's table differs from ours",
        "simulations_failed": "Some simulations of a coverage study could not be fitted",
        "tables_differ": "A saved job, run again, gives other tables",
    },
    "interval": {
        "coverage_too_low": "Simulated intervals hold the true rate less often than their level says",
        "estimate_outside_bounds": "A measure of surplus lies outside its own interval",
        "few_surplus_replicates": "Fewer than five replicates lie beyond each bound of a measure of surplus",
        "history_too_short_for_tail": "Resampled windows of the history give too mild a bound for the tail",
    },
    "projection": {
        "depends_on_rate_cap": "A measure of surplus depends on the cap on interest rates",
        "horizon_beyond_history": "The horizon is longer than the history of yields",
        "yield_changes_correlated": "The scenarios take monthly changes to be independent, and they are not",
        "yield_changes_unit_root": "The monthly changes in yields may not be stationary",
    },
    "run": {
        "config_not_read": "A folder given with -cd holds a config.yaml, which is not read",
        "figures_not_drawn": "A job's figures could not be drawn",
        "folder_left_out": "An invocation's folder could not be read, and was not logged",
        "link_not_made": "The link that hydra.sweep.subdir asks for could not be made",
        "mlflow_incomplete": "MLflow does not hold all of the results",
        "mlflow_store_upgraded": "A store of an older MLflow was upgraded, and a backup kept",
        "mlflow_unavailable": "The MLflow store does not answer, cannot be written or is of another version",
        "mlflow_variable_ignored": "MLFLOW_TRACKING_URI is set, and is not used",
        "report_not_written": "report.html could not be written",
    },
}

NOTES: dict[str, dict[str, str]] = {
    "data": {
        "annuitants_total_left_out": "A row of totals is left out of a table of annuitants",
        "basis_taken_as_known": "Mortality is a table, taken as known",
        "crude_blank": "Some ages or cells have no data, and so no crude rate",
        "crude_by_group": "Crude rates and residuals are those of an age group",
        "lapses_replace_base": "Lapses by duration take the place of the company's own",
        "mortality_resized": "The mortality data are resized",
        "rate_type": "Whether the rates are q or m",
        "rates_off_exact_age": "The year of age of a rate does not start at that exact age",
        "truth_origin": "Where the true rates of a coverage study come from",
    },
    "fit": {
        "auto_judges_itself": "The expected error of auto's curve rests on that curve, and is no evidence",
        "best_at_edge": "The best value of a setting is the smallest or the largest that was tried",
        "distance_from_auto": "How far a sweep's best curve is from auto's",
        "grid_is_poor": "Even the best curve of a sweep has far more expected error than auto's",
        "judge_fails_checks": "The fit of auto, on which the expected error rests, fails its own checks",
        "ranked_by_held_out_ages": "Why the expected error does not rank a sweep",
        "scores_disagree": "Cross-validation prefers another curve to the first, by more than chance",
        "simpler_curve": "A simpler curve than the first is probably as good",
        "basis_graduated": "How the mortality or lapses of a surplus study were graduated",
        "life_values_basis": "The age, term and interest of the life values among the metrics",
        "metric_not_measured": "A metric that was asked for does not apply",
        "no_life_table": "There is no life table, and why",
        "paper_comparison": "How a paper's figures are compared with ours",
    },
    "interval": {
        "bounds_blank": "There is no interval",
        "coverage_blank": "Ages with no exposure have no prediction coverage",
        "coverage_is_estimated": "What the estimated coverage rests on",
        "intervals_judged_apart": "Intervals with and without blocks are scored against different references",
        "setting_does_not_matter": "The lead of a block length, scheme or interval is within its Monte Carlo error",
        "no_bands": "There are no bands, since there is no interval",
        "surplus_bounds": "How the estimate and the bounds of surplus were made",
    },
    "projection": {
        "deterministic_paths": "Deterministic paths carry no chance",
        "improvement_basis": "The surface and the years from which improvement is taken",
        "opening_yield_differs": "The history ends at another yield than the company opens with",
        "spreads_model": "How the spreads between maturities move",
        "variance_parts_overlap": "The parts of the variance of surplus do not add up to the whole",
    },
    "run": {
        "key_without_effect": "A key that was set has no effect on some or all jobs",
        "saved_job_used": "What is taken from the record of a saved job",
    },
}
