"""The stated limits on input, past which it is refused quickly. The language reference lists them."""

FILE_BYTES = 2_000_000  # of a model, so that parsing takes seconds at most
NESTING_DEPTH = 300  # of an expression, which is walked by recursion
EXPRESSION_SIZE = 200_000  # operations in one expression, with every name but those of conditions written out
MODEL_SIZE = 500_000  # operations in a model, with families and sums written out
SIZE_WITHOUT_NAMES = 50_000_000  # likewise of its events, with each `let` written out at every use as well
COMPONENTS = 10_000  # every state holds them all
RULES = 65_000  # alternatives of all situations of all events; an arc names its rule in 16 bits
PHASES = 1_000_000  # of one law, each of which is a state
STATES = 20_000_000  # the default of --max-states: some gigabytes of arcs
SMALL_GRAPH = 10_000  # states; up to this the whole graph is always built, and its size reported
SIMULATED_EVENTS = 300_000_000  # the default of --budget: about a minute
SAMPLES = 2048  # the default of --samples: a 95th percentile is then sure to a few percent
DATA_BYTES = 50_000_000  # of a spreadsheet, which is read whole
TIMES = 100_000  # in one request; each is a row of every result
LIST_MEMBERS = 100_000  # a year by the hour, ten times over
