"""Samples in: live sources, the ring buffer, and file readers and writers."""
