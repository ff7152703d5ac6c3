"""Songs, melodies and matches as plain data."""
