"""Real-time EEG cleaning and hands-free control."""
