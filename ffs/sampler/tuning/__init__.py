"""Tuning makes the plan under which the estimator runs. It decides the variance of a result, and never its mean.

`passages.py` and `deadlines.py` hold the schedule, whose steps are the folders. Each uses only those before it.

1. `basin/` surveys the first state by plain simulation.
2. `pilots/` finds a first way to the target, from nothing but its condition.
3. `learning/` fits the committor along one such way, in rounds of trials.
4. `routes/` looks for other ways, which that committor overlooks, and has each of them learned.

Lengths of simulation are counted in events, or in *correlation times* of the basin.
"""
