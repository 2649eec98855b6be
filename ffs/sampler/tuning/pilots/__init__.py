"""A pilot is a small run of splitting that needs no committor. Its rate is rough, and is never part of a result."""
