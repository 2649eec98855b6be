"""A sweep computes rates or probabilities over a grid of parameters and models. Each point is an ordinary run.

`driver` takes each point of the `grid` through `points`, and collects their rows in a `table`.
"""
