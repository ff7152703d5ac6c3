"""Find music from a tapped rhythm, a hummed tune, or a clip that sounds alike."""
