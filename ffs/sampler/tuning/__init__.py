"""From two regions to a plan: survey the basin, learn the committor of each route, and allot the effort."""
