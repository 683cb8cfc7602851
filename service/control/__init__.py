"""From detections to commands."""
