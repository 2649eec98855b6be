"""The committor of one route is learned by fitting it to trials, and running new trials under it."""
