"""The pipeline, the live service around it, the client and the command line."""
