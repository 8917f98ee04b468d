"""Exact values from less than the whole graph: from one smaller model, or from independent parts."""
