"""The estimator runs forward flux sampling under a fixed plan, and gives a mean time with its error.

It sees a network and a backend, and nothing of SBML or of any one model. `batch.py` is the place to start reading.
"""
