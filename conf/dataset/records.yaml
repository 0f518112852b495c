# One row for each policy or member: text, xlsx, xls or Parquet. See docs/records.md.
_target_: runner.datasets.records.Records
path: null
event: null  # the status that counts, such as death, or a list of them
in_force: null  # the statuses that may have a blank exit; with any other, such a record is bad
columns:  # headings, or positions from 1, where they are not obvious
  birth: null
  entry: null
  exit: null  # blank while in force
  entry_age: null  # exact, with exit_age; or whole, with dates of entry and exit and rate_year=policy
  exit_age: null
  follow_up: null  # the time from entry to exit, with entry_age
  status: null
  amount: null  # weigh each record by this
  id: null  # merge the records of one life
start: null  # the window's first day, such as 2019-01-01; null is the earliest entry
end: null  # its last day; null is the latest exit
year: null  # 2019 or 2015-2019, as a window
age_basis: last  # last, nearest or next birthday
rate_year: null  # birthday, policy or calendar; null is birthday, but policy for durations and whole years
exposure_type: central  # central (rates m) or initial (rates q)
exit_day: included  # or excluded
whole_years: false  # study only the policy years that lie wholly in the window, as for lapses on anniversaries
age_unit: years  # or months, for exact ages
follow_up_unit: null  # years, months or days; null tells it from the heading
invalid: refuse  # or drop, to leave out bad records
by: null  # a column of segments for study=actual_expected, or a list of them
sex: null  # male, female, or the file's own code
where: null  # keep the rows with a value, as Smoker:No or [Smoker:No,Region:North]
date_order: null  # dmy, mdy or ymd; null tells it from the dates
sheet: null  # a workbook's sheet: its name, or its position from 1
column: null  # not for records, whose columns are named above
decimal: null  # point or comma; null tells it from the numbers
encoding: null  # such as cp1252; null tells it from the bytes
min_age: null  # youngest age to keep
max_age: null  # oldest age to keep
standard:  # a standard table; its keys are those of dataset=file
  {path: null, sheet: null, column: null, encoding: null, decimal: null, exposure_type: null, year: null, sex: null,
   where: null, issue_age: null, rate_per: null, age_offset: null,
   columns: {age: null, age_to: null, deaths: null, exposure: null, rate: null, survivors: null, exposure_squared: null},
   cells: {age: null, year: null, duration: null, deaths: null, exposure: null, rate: null, survivors: null},
   labels: null}
