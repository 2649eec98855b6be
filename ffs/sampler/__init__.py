"""Forward flux sampling: the estimator, the learned committor, and the tuning that joins them."""
