"""Where live samples come from: LSL, BrainFlow, the BrainAccess SDK, a file or the simulator."""
