"""What runs ONNX, the shipped weights, and their training."""
