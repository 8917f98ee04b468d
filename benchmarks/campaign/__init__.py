"""A campaign of synthetic models whose answers are known without asna.

    python -m benchmarks.campaign --models 2000

A seed gives one case (`catalogue`): a family writes a model and its true values (`families`, `references`), and
identities disguise it (`identities`). Each method that applies is run on it through the public API (`runs`), in
processes with a time limit (`workers`). Each value is judged (`verdicts`), and the verdicts are tallied (`report`).
"""
