"""The fundamental diagram V(ρ) and the hesitation h(ρ). `laws.py` says what each must supply."""
