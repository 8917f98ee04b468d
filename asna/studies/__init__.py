"""One package for each study, all in one pattern. A small study may hold the four parts in one module.

compute.py   takes a model and a request, and returns what was found as a frozen dataclass
tables.py    a `Findings`: what was found, as tables for people and spreadsheets, and as JSON
plot.py      `draw(found, figure)`, if there is something to draw
result.py    the public subclass of `Study`, which joins these and adds typed attributes

Any other module of a package is a part of its computation. `graph` and `fault_tree` have no tables, and `report` puts
those of other studies on one page.

Beside the packages stands what they share: `study` (the base of results), `quantity` (a value with its error),
`display` (headings, figures and colours) and `batches` (for solving many models).
"""
