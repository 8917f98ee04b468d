"""Models whose rates change with time, or whose events keep a calendar, on a graph with every arc that is possible."""
