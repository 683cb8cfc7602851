"""Streaming stages that estimate an artifact and subtract it."""
