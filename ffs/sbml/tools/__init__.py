"""Models as other tools hold them: Python objects, and BioNetGen's networks. None of those tools is required."""
