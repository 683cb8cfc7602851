"""The thesis network behind `--method reference`: its signal, its layers and its training."""
