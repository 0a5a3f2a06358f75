"""Convergence studies in Δx, K and N_ξ."""
