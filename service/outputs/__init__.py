"""Where the signal and commands go besides the API: LSL, webhooks, OSC and recordings."""
