"""Values with bounds from the likeliest states, for a graph that is too large or has no end."""

TRUNCATION_WORDS = "only the likeliest states are held, and the others are bounded"
