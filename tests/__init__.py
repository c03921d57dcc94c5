"""A package, or else the `tests` that Ciw installs would hide it."""
