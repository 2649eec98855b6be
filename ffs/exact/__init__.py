"""This package solves the chemical master equation on a finite set of states. Nothing here samples an answer.

`space.py` enumerates the states, `chain.py` makes a Markov chain of some, and `elimination.py` solves it.
`passage.py` gives a mean time, `stationary.py` a stationary distribution, `deadlines.py` the chance of arriving by a
deadline, and `periodic.py` the mean time in a model with a fixed period. Each of those grows its set of states until
almost no probability *leaks* out of it.
"""
