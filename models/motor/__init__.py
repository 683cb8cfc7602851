"""Hand movement from sensorimotor rhythms: calibration, profiles and the live detector."""
