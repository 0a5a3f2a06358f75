"""Whether a solver is right: what it must satisfy by itself, and where its columns converge to."""
