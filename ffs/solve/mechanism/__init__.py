"""How a passage happens. Each method gives transition paths, and the routes are read from those in one way."""
