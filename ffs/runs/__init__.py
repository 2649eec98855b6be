"""A run folder holds what was asked, the work so far, and the results.

`store` has the rules for resuming, and `passages` and `deadlines` the two layouts of a folder. `results` and
`checkpoints` keep finished and unfinished work, and `files` writes it all safely.
"""
