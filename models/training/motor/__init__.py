"""Trains the hand-movement LSTM."""
