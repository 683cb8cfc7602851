"""Which sample is which, and when it was taken: from counters, stamps and arrival times."""
