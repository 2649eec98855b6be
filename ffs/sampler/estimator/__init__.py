"""Forward flux sampling. It sees a network and a backend, and nothing of SBML or of any one model."""
