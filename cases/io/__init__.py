"""Users' files. `tables.read_table` reads every table of numbers, and the other modules are its steps."""
