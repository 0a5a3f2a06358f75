"""Users' files as text, tables, headers and timestamps."""
