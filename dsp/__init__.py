"""Pure streaming signal processing: no threads, clocks, sockets or files."""
