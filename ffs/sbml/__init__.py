"""SBML and Antimony in, models out.

source -> files -> flatten -> document -> scope -> reactions, events -> build
"""

from ffs.sbml.formulas import parse_condition, parse_formula
from ffs.sbml.loading import load

__all__ = ["load", "parse_condition", "parse_formula"]
