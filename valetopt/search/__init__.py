"""The ALNS driver and the methods that find plans."""
