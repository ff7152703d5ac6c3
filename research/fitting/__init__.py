"""The programs that fit or choose the package's constants."""
