"""A reduced model as Antimony."""

from __future__ import annotations

import re

from ffs.model.errors import InputError
from ffs.sbml.write import Reduced


def to_antimony(reduced: Reduced) -> str:
    import antimony

    name = re.sub(r'["\\]', "'", reduced.model.name)  # Antimony's strings have no escapes
    sbml = reduced.sbml(annotated=False, name=name)
    # Inside a formula, Antimony takes its own NaN for an unknown id.
    sbml = sbml.replace("<notanumber/>", "<apply><divide/><cn>0</cn><cn>0</cn></apply>")
    if antimony.loadSBMLString(sbml) < 0:
        reason = " ".join(antimony.getLastError().split())[:300]
        raise InputError(f"Antimony cannot express this model ({reason}). Write it as .xml.")
    text = antimony.getAntimonyString(antimony.getMainModuleName())
    return text.rstrip() + "\n\n" + "".join(f"//@ {line}\n" for line in reduced.annotation.xml().split("\n"))
