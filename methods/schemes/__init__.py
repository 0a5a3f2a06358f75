"""How one batch is advanced: the schemes, their time loops and boundary conditions."""
