"""Readers of notated music: ABC, MusicXML and Humdrum."""
