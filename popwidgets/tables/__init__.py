"""Users' tables: reading files, finding columns, units, formulas, and safe export."""
