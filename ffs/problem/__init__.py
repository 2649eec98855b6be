"""A problem is what is asked of a model. This package also has the exact reductions that make one cheaper."""
