"""The speeds that drivers relax to. Each file holds one equilibrium, for NumPy and for the kernels."""
