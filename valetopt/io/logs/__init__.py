"""Logs of charges: their times, their energy, and the use of the stations that they name."""
