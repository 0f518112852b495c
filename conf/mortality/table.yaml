# A file of rates by single age, taken as known: it is neither graduated nor closed. It is read like dataset=file.
_target_: runner.studies.surplus.MortalityTable
path: null
sheet: null
column: null
encoding: null
decimal: null
exposure_type: null
year: null
sex: null
where: null
issue_age: null
rate_per: null
columns: {age: null, rate: null}
cells: {age: null, year: null, rate: null, survivors: null}
labels: null
