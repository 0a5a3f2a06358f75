"""A user's code: a function or a program that solves one problem, or a class with its own treatment of ξ."""
