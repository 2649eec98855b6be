"""This package holds the results that users get, and shows them as text, plots and HTML."""
