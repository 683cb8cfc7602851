"""Streaming detectors that turn signal into events."""
