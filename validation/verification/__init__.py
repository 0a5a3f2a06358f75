"""`check`: a battery that verifies anybody's solver, and a diagnosis of what fails. docs/check.md is its manual."""
