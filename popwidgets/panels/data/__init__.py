"""The user's data in a panel: files, the choices made for each table, and saved work."""
