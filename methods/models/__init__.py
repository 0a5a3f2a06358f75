"""What the equations are: the models, their equilibria and μ. `model.py` says what a model must supply."""
