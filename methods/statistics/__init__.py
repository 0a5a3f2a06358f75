"""What the realisations say: moments, bands, risk and Sobol indices, and the points of ξ that they are taken at."""
