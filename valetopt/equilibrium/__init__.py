"""Where drivers go, given the piles."""
