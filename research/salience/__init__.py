"""Training the melody network, and fitting the matchers that search its output."""
