"""The phage lambda switch of Morelli, ten Wolde and Allen (2009), built from rules as SBML or Antimony."""

from model_gen.files import to_antimony, to_sbml, write
from model_gen.settings import Settings, SettingsError
from model_gen.states import mean_levels

__all__ = ["Settings", "SettingsError", "mean_levels", "to_antimony", "to_sbml", "write"]
