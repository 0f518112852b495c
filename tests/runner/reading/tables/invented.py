"""One small invented table, and ways to write it."""

from runner.datasets.file import File

AGES = [60, 61, 62, 63]
DEATHS = [450, 480, 500, 520]  # 1950 in all, which looks like a year
LIVES = [45000, 44000, 43000, 42000]
Q = [0.01, 0.011, 0.012, 0.013]
ALIVE = [90000, 89100, 88120, 87063]


def rows(form, **more):
    """The form once for each age x, with index i, deaths d, exposure e, q, k = 1000q, survivors l and their fall f."""
    columns = {"x": AGES, "i": range(4), "d": DEATHS, "e": LIVES, "q": Q, "k": [10, 11, 12, 13], "l": ALIVE}
    columns |= {"f": [900, 980, 1057, 1132], **more}
    return "".join(form.format(**{name: values[i] for name, values in columns.items()}) + "\n" for i in range(4))


def across(values):
    return ",".join(map(str, values))


PLAIN = "age,deaths,exposure\n" + rows("{x},{d},{e}")


def two_files(write, deaths, exposure, **keys):
    return File(path=write(deaths, "a.csv"), exposure_path=write(exposure, "b.csv"), **keys).load(0)
