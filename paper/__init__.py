"""Every result of Morelli, ten Wolde and Allen (2009), recomputed. See docs/paper.md."""
