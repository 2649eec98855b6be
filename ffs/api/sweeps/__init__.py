"""Switching rates over a grid of parameters and models. Each point is an ordinary run.

grid -> points -> table -> driver
"""
