"""The traffic models, apart from any discretisation."""
