"""Known tables, written in random combinations of the layouts that are read.

The words here are kept apart from the product's vocabulary, so that a slip in one does not hide in the other.
"""

import csv
import io
import itertools
import math
from dataclasses import dataclass, field
from random import Random

SEXES = ("male", "female")
YEARS = (2018, 2019)

# age, year, sex, deaths, exposure, q, lx, value | male, female, both | total, unknown | one age, a group, an open group
LANGUAGES = [
    "Age;Year;Sex;Deaths;Exposure;qx;lx;Value|Male;Female;Both sexes|Total;Not stated|{};{}-{};{}+",
    "Attained age;Period;Gender;Number of deaths;Person-years;Death probability;Survivors;Value|M;F;T|"
    "All ages;Age unknown|{} years;{} to {} years;{} years and over",
    "age;TIME_PERIOD;sex;Dx;Population;q(x);l(x);OBS_VALUE|M;F;T|TOTAL;UNK|Y{};Y{}-{};Y_OPEN",
    "Âge;Année;Sexe;Décès;Population moyenne;Quotient de mortalité;Survivants;Valeur|Hommes;Femmes;Ensemble|"
    "Tous âges;Âge inconnu|{} ans;{} à {} ans;{} ans ou plus",
    "Edad;Periodo;Sexo;Defunciones;Población;Riesgo de muerte;Supervivientes;Total|Hombres;Mujeres;Ambos sexos|"
    "Todas las edades;No consta|{} años;De {} a {} años;{} y más años",
    "Idade;Ano;Sexo;Óbitos;População;Probabilidade de morte;Sobreviventes;Valor|Homens;Mulheres;HM|"
    "Total;Idade ignorada|{};{} a {} anos;{} ou mais",
    "Età;Anno;Sesso;Decessi;Popolazione;Probabilità di morte;Sopravviventi;Valore|Maschi;Femmine;Maschi e femmine|"
    "Totale;Non indicato|{} anni;{}-{} anni;{} anni e più",
    "Alter;Jahr;Geschlecht;Gestorbene;Bevölkerung;Sterbewahrscheinlichkeit;Überlebende;Wert|männlich;weiblich;"
    "Insgesamt|Insgesamt;Alter unbekannt|{} Jahre;{} bis {} Jahre;{} Jahre und mehr",
    "Leeftijd;Perioden;Geslacht;Overledenen;Bevolking;Sterftekans;Levenden;Waarde|Mannen;Vrouwen;Totaal|"
    "Totaal;Onbekend|{} jaar;{} t/m {} jaar;{} jaar of ouder",
]
HEADINGS = ("age", "year", "sex", "deaths", "exposure", "q", "lx", "value")


@dataclass
class Case:
    """Files, the keys that choose one table in them, and that table."""

    files: list[bytes]
    keys: dict
    rows: list[tuple[float, float]]
    """First ages and widths."""
    figures: dict[str, list[float]]
    has_unknown_age: bool
    choices: dict = field(default_factory=dict)


def random_case(seed):
    return _Writer(Random(seed)).case()


class _Writer:
    def __init__(self, rng):
        self.rng, self.choices = rng, {}
        headings, sexes, ageless, self.age_forms = (part.split(";") for part in rng.choice(LANGUAGES).split("|"))
        self.words = dict(zip((*HEADINGS, *SEXES, "both", "total", "unknown"), headings + sexes + ageless, strict=True))
        self.measures = self.pick(
            "measures", ["deaths", "exposure"], ["deaths", "exposure"], ["q"], ["q", "lx"], ["q", "exposure"]
        )
        self.counts = "deaths" in self.measures
        self.delimiter = self.pick("delimiter", ",", ";", "\t")
        self.comma = self.delimiter == ";" and self.pick("decimal comma", True, False)
        self.per_mille = "q" in self.measures and self.pick("per mille", True, False, False)
        self.rows = self.ages()
        self.values = {"sex": self.pick("sexes", [None], list(SEXES), [*SEXES, "both"] if self.counts else [None])}
        self.values["year"] = self.pick("years", [None], list(YEARS))
        self.table = {part: self.invent() for part in itertools.product(*self.values.values()) if part[0] != "both"}
        self.total = self.counts and self.pick("total", None, "first", "last")
        self.unknown = self.counts and self.pick("unknown age", False, False, True)

    def pick(self, name, *options):
        self.choices[name] = self.rng.choice(options)
        return self.choices[name]

    def ages(self):
        width = self.pick("width", 1, 1, 5) if self.counts else 1
        first = self.rng.choice([40, 55, 60])
        rows = [(first + width * step, width) for step in range(self.rng.randint(4, 7))]
        if self.counts and self.pick("open", True, False):
            rows.append((sum(rows[-1]), math.inf))
        return rows

    def invent(self):
        """Deaths are scaled so that their total often lies among the years, where it is easiest to mistake."""
        level = self.rng.uniform(0.7, 1.4)
        q = [round(level * 0.00004 * math.exp(0.09 * (age + min(width, 10) / 2)), 6) for age, width in self.rows]
        lives = self.rng.uniform(1500, 2300) / sum(q)
        exposure = [round(lives * self.rng.uniform(0.95, 1.05)) + 0.5 for _ in q]
        deaths = [round(rate * years) for rate, years in zip(q, exposure, strict=True)]
        alive = itertools.accumulate(q[:-1], lambda lives, rate: lives * (1 - rate), initial=91234)
        return {"deaths": deaths, "exposure": exposure, "q": q, "lx": [round(lives) for lives in alive]}

    def figure(self, facets, row):
        """The cell for a measure, sex and year at a row's index, or in the row of totals or of unknown ages."""
        measure = facets["measure"]
        parts = [self.table[sex, facets["year"]] for sex in (SEXES if facets["sex"] == "both" else [facets["sex"]])]
        column = [sum(values) for values in zip(*(part[measure] for part in parts), strict=True)]
        unknown = 7 * len(parts) if self.unknown and measure == "deaths" else 0
        value = {"total": sum(column) + unknown, "unknown": unknown}[row] if isinstance(row, str) else column[row]
        text = str(value)
        if measure == "q":
            text = f"{1000 * value:.4f}" if self.per_mille else f"{value:.6f}"
        return text.replace(".", ",") if self.comma else text

    def label(self, row):
        if isinstance(row, str):
            return self.words[row]
        first, width = self.rows[row]
        single, group, unending = self.age_forms
        return (
            single.format(first)
            if width == 1
            else unending.format(first)
            if width == math.inf
            else group.format(first, first + width - 1)
        )

    def word(self, facet, value):
        if facet == "measure" and value == "q" and self.per_mille:
            return f"{self.words['q']} (‰)"
        return str(value) if facet == "year" else self.words[value]

    def order(self, may_shuffle):
        rows = list(range(len(self.rows)))
        if may_shuffle and self.pick("shuffled", False, False, True):
            self.rng.shuffle(rows)
        rows += ["unknown"] if self.unknown else []
        return ["total", *rows] if self.total == "first" else [*rows, "total"] if self.total else rows

    def case(self):
        two_files = "exposure" in self.measures and self.pick("two files", True, False)
        files = [self.file(measures) for measures in ([[m] for m in self.measures] if two_files else [self.measures])]
        sex, year = self.rng.choice(list(self.table))
        keys = {key: value for key, value in (("sex", sex), ("year", year)) if value}
        return Case(
            files, keys, self.rows, {m: self.table[sex, year][m] for m in self.measures}, self.unknown, self.choices
        )

    def file(self, measures):
        """Each facet that varies labels the rows, heads the columns, or titles tables that follow one another."""
        name = measures[0]
        values = {**self.values, "measure": measures}
        across = self.pick(f"{name}: ages across", False, False, False, True)
        places = {}
        for facet in (facet for facet in values if values[facet] != [None]):
            options = ["rows"] if across else ["rows", "columns", "columns"]
            if "titles" not in places.values() and (facet != "measure" or self.counts or len(measures) == 1):
                options.append("titles")
            places[facet] = self.pick(f"{name}: {facet}", *options)
        if across and "rows" not in places.values():
            places["measure"] = "rows"

        def combinations(place):
            facets = [facet for facet in places if places[facet] == place]
            return [dict(zip(facets, chosen, strict=True)) for chosen in itertools.product(*map(values.get, facets))]

        style = {
            "unheaded": self.pick(f"{name}: unheaded labels", False, False, True),
            "once": self.pick(f"{name}: labels once", False, True),
            "extra": self.pick(f"{name}: extra column", None, None, "row numbers", "age codes", "country"),
            "joined": self.pick(f"{name}: headings on one line", False, True),
            "ends": self.rows[0][1] > 1 and self.pick(f"{name}: age_to", False, True),
        }
        grid = [["Invented figures"], []] if self.pick(f"{name}: title", True, False) else []
        for titled in combinations("titles"):
            grid += [[self.word(*item)] for item in titled.items()]
            fixed = {"sex": None, "year": None, **titled}
            write = self.ages_across if across else self.ages_down
            grid += [*write(fixed, combinations("rows"), combinations("columns"), style), []]
        if self.pick(f"{name}: footer", True, False):
            grid.append(["Source: invented, 2021"])
        text = io.StringIO()
        width = max(map(len, grid)) if self.pick(f"{name}: padded", True, False) else 0
        csv.writer(text, delimiter=self.delimiter).writerows(row + [""] * (width - len(row)) for row in grid)
        return text.getvalue().encode(self.pick(f"{name}: encoding", "utf-8", "utf-8-sig", "utf-16", "cp1252"))

    def label_headings(self, facets, style):
        return ["" if style["unheaded"] else self.words.get(facet, "Measure") for facet in facets]

    def ages_across(self, fixed, down, _, style):
        order = self.order(may_shuffle=False)
        grid = [[*self.label_headings(down[0], style), *map(self.label, order)]]
        for labels in down:
            grid.append(
                [*(self.word(*item) for item in labels.items()), *(self.figure(fixed | labels, row) for row in order)]
            )
        return grid

    def ages_down(self, fixed, down, over, style):
        extra = {None: [], "row numbers": ["rownames"], "age codes": ["AgeId"], "country": ["Country"]}[style["extra"]]
        ages = ["age_from", "age_to"] if style["ends"] else [self.words["age"]]
        margin = [*extra, *self.label_headings(down[0], style), *ages]
        lines = [[self.word(facet, column[facet]) for column in over] for facet in over[0]] or [[self.words["value"]]]
        if style["joined"] and "measure" in over[0] and len(self.words["male"]) > 2:
            lines = [[" ".join(reversed(words)) for words in zip(*lines, strict=True)]]
        grid = [[*[""] * len(margin), *_once(line, style["once"])] for line in lines[:-1]] + [[*margin, *lines[-1]]]
        count = itertools.count(1)
        for labels in down:
            for position, row in enumerate(self.order(may_shuffle=True)):
                cells = {"row numbers": [str(next(count))], "country": ["Utopia"], None: []}.get(style["extra"])
                if cells is None:
                    cells = [str(141 + row) if isinstance(row, int) else "188"]
                cells += ["" if style["once"] and position else self.word(*item) for item in labels.items()]
                cells += self.ends(row) if style["ends"] else [self.label(row)]
                grid.append(cells + [self.figure(fixed | labels | column, row) for column in over])
        return grid

    def ends(self, row):
        if isinstance(row, str):
            return [self.words[row], ""]
        first, width = self.rows[row]
        return [str(first), "" if width == math.inf else str(first + width - 1)]


def _once(line, once):
    """A heading's upper line as merged cells leave it: each label over the first of its columns only."""
    return [cell if not once or index == 0 or cell != line[index - 1] else "" for index, cell in enumerate(line)]
