"""A cost that no plan can beat."""
