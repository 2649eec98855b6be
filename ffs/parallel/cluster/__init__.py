"""Tasks run on a Dask cluster. A job carries all that it needs, so workers can come and go, and share no files."""
