"""These are the works that a methods paragraph may cite."""

_WORKS = {
    "Gillespie 1977": "D. T. Gillespie, Exact stochastic simulation of coupled chemical reactions. "
    "J. Phys. Chem. 81, 2340 (1977). doi:10.1021/j100540a008",
    "Allen, Warren and ten Wolde 2005": "R. J. Allen, P. B. Warren and P. R. ten Wolde, Sampling rare switching "
    "events in biochemical networks. Phys. Rev. Lett. 94, 018104 (2005). doi:10.1103/PhysRevLett.94.018104",
    "Allen, Frenkel and ten Wolde 2006": "R. J. Allen, D. Frenkel and P. R. ten Wolde, Simulating rare events in "
    "equilibrium or nonequilibrium stochastic systems. J. Chem. Phys. 124, 024102 (2006). doi:10.1063/1.2140273",
    "Kuwahara and Mura 2008": "H. Kuwahara and I. Mura, An efficient and exact stochastic simulation method to "
    "analyze rare events in biochemical systems. J. Chem. Phys. 129, 165101 (2008). doi:10.1063/1.2987701",
    "Cardelli et al. 2017": "L. Cardelli, M. Tribastone, M. Tschaikowski and A. Vandin, Syntactic Markovian "
    "bisimulation for chemical reaction networks. arXiv:1707.02132 (2017)",
    "Novotny 1995": "M. A. Novotny, Monte Carlo algorithms with absorbing Markov chains: fast local algorithms for "
    "slow dynamics. Phys. Rev. Lett. 74, 1 (1995). doi:10.1103/PhysRevLett.74.1",
    "Glynn 1990": "P. W. Glynn, Likelihood ratio gradient estimation for stochastic systems. Commun. ACM 33(10), 75 "
    "(1990). doi:10.1145/84537.84552",
    "Dykman et al. 1994": "M. I. Dykman, E. Mori, J. Ross and P. M. Hunt, Large fluctuations and optimal paths in "
    "chemical kinetics. J. Chem. Phys. 100, 5735 (1994). doi:10.1063/1.467139",
    "Munsky and Khammash 2006": "B. Munsky and M. Khammash, The finite state projection algorithm for the solution "
    "of the chemical master equation. J. Chem. Phys. 124, 044104 (2006). doi:10.1063/1.2145882",
    "Grassmann, Taksar and Heyman 1985": "W. K. Grassmann, M. I. Taksar and D. P. Heyman, Regenerative analysis and "
    "steady state distributions for Markov chains. Oper. Res. 33, 1107 (1985). doi:10.1287/opre.33.5.1107",
}


def cited(paragraph: str) -> list[str]:
    """Return the full reference of each work that the paragraph cites."""
    return [work for citation, work in _WORKS.items() if citation in paragraph]
