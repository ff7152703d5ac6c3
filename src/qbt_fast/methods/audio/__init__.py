"""The methods that search recordings."""
