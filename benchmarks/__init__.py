"""Measurements that are run by hand, each as `python -m benchmarks.NAME` from the project's root."""
