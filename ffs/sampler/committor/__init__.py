"""This package learns the order parameter: a model of the committor q, the chance of the target before the core.

`model.py` has the model's form, and `fit.py` fits it. `evidence.py` gathers the data, `returns.py` estimates q from
the trials, and `loss.py` and `bounds.py` say what is minimised. `layer.py` and `curvature.py` are compiled loops.
"""
