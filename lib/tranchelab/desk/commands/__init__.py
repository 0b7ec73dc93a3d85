"""The subcommands: `new`, `build`, `printing`, `chapter`, `number`, `price` and `risk`.

Each adds its options to a parser, and runs. Those that work on a book share `in_book`.
The last two share `pool_file`, which reads the pool, `dependence`, which makes the model, and
`output`.
`hedges` is the part of `price` that prints those, and `basel` has the formulas of `risk --basel`.
`streams` lets any of them finish when its output is closed.
"""
