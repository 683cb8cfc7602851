"""Trains the default cleaner on real EEG to which artifacts of known shape are added."""
