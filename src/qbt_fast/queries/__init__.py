"""What a person remembers of a piece of music, and which kind of it a file holds."""
