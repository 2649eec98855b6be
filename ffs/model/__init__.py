"""Models as plain values: formulas, networks and their coarse-graining. No SBML, no simulation."""
