"""Files in and out: the only part of the package that knows a file format."""
