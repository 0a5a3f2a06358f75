"""The report's sections. Each turns stored tables into figures, tables and computed sentences."""
