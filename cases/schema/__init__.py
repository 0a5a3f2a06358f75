"""The tables of a case: road, model, initial and boundary conditions, distributions and units."""
