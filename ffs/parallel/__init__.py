"""This package runs tasks on threads, in processes or on a Dask cluster."""
