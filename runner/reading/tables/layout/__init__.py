"""Where the tables by age lie in a sheet, and the series of figures that they hold."""
