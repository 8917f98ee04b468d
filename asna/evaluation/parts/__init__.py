"""Measures of a model that falls into independent parts. Each part is solved alone, and a decision diagram joins them.

`system` builds the parts (`marginal`, `classes`) and their `diagram`; `circuits` turns diagrams into sums of products;
`rewards`, `lifetime` and `recurrence` compute the measures, and `engine` chooses among those three.
"""
