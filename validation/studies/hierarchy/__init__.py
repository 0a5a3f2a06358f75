"""The links between the microscopic, kinetic and macroscopic models."""
