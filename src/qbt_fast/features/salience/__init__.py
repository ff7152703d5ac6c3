"""The melody of a mixture, as the probability of every pitch in every frame."""
