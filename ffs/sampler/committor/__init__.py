"""The learned order parameter: a model of ln q, where the committor q is the chance of the target before the core."""
