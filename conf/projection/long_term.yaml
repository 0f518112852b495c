# Project a surface towards a long-term rate of improvement of your choosing.
_target_: methods.Projection
to_year: null             # the last year; null is 30 years after the data end
long_term_rate: 0.015     # yearly improvement reached in the end, such as 0.015; null keeps the model's own
initial_addition: 0.0     # added to the model's improvement at first, such as 0.005; it fades as below
convergence: 20           # years over which improvement by age and period gives way to the long-term rate
cohort_convergence: 40    # years over which improvement by year of birth gives way to none
taper_from: 85.0          # the long-term rate and the addition fall in a straight line from this age
taper_to: 110.0           # to 0 at this one
pandemic_half_life: null  # years in which a pandemic's excess halves; null projects none of it
pandemic_year: 2020       # the year in which that excess begins
pandemic_excess: auto     # its size in that year, such as 0.12; auto fits it to the data
paths: 1000               # simulated paths behind any interval that has no formula
