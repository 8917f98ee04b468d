"""Systems of independent parts: sums of products of the parts' probabilities, and their integrals over time."""
