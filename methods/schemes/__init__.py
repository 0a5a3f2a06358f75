"""How one batch is advanced: the schemes, their time loops and the ends of the road."""
