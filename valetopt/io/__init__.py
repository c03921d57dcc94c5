"""Reads and writes files. No other part of the package knows a file format."""
