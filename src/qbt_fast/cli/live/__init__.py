"""What ``tap`` and ``hum`` share: the terminal, input devices, and searching while input comes."""
