# Your own deaths and exposure, or rates: text, xlsx, xls, ods, Parquet or XTbML. See docs/input-files.md.
_target_: runner.datasets.file.File
path: null  # the file; with exposure_path, the deaths
exposure_path: null  # the exposure, where it is a second file
exposure_type: null  # initial (rates q) or central (rates m); null takes it from the file, or states an assumption
year: null  # 2019; [2018,2019], 2015-2019 or all pool years
sex: null  # male, female, total, or the file's own code
sheet: null  # a workbook's sheet or an SOA file's table: its name, or its position from 1
column: null  # one column of a wide table, in both files
columns:  # headings, or positions from 1, where the usual names are not used
  age: null
  age_to: null  # the last age of each group, where it has a column of its own
  deaths: null
  exposure: null
  rate: null
  survivors: null  # a life table's lx, from which the rates are worked out
  exposure_squared: null  # for amounts: the sum of exposure times the square of the amount
cells:  # ranges such as B6:B24, down or across; once any is given, no layout or meaning is guessed
  age: null
  year: null  # the year of each figure, or of each column or row of a rectangle
  duration: null  # likewise, for a select table
  deaths: null
  exposure: null  # in exposure_path, if that is given
  rate: null
  survivors: null
labels: null  # the ages of the file's own labels, as {newborn:0,'90 and up':90+}; null for a label leaves its row out
amounts: null  # true if deaths and exposure are money, or to read a file's amounts; null takes it from the headings
age_offset: null  # the exact age at which row x begins, less x: -0.5 for age nearest birthday; null is 0
by: null  # a column of segments for study=actual_expected, or a list of them
where: null  # keep the rows with a value, as Smoker:No or [Smoker:No,Region:North]
pool: false  # true adds the rows of the same age; deaths adds their deaths, and takes the mean of their exposure
issue_age: null  # follow a select table from this age
rate_per: null  # 100 for percent, 1000 for per mille; null takes it from the file
decimal: null  # point or comma; null tells it from the numbers
encoding: null  # such as cp1252; null tells it from the bytes
min_age: null  # youngest age to keep
max_age: null  # oldest age to keep
standard:  # a standard table to graduate by reference to; its keys are those of dataset=file
  {path: null, sheet: null, column: null, encoding: null, decimal: null, exposure_type: null, year: null, sex: null,
   where: null, issue_age: null, rate_per: null, age_offset: null,
   columns: {age: null, age_to: null, deaths: null, exposure: null, rate: null, survivors: null, exposure_squared: null},
   cells: {age: null, year: null, duration: null, deaths: null, exposure: null, rate: null, survivors: null},
   labels: null}
