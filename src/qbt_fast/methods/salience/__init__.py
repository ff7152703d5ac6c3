"""Methods that align a melody with a salience map, on either side of the search."""
