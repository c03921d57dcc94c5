"""Problems, plans and errors: immutable, validated once, picklable."""
