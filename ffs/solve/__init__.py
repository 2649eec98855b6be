"""The choice of a method, and the way from each method's raw result to an answer."""
