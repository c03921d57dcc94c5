"""A number with its noun, for the messages of every layer."""


def counted(count: float, noun: str) -> str:
    """Such as "1 pile" or "1,200 piles"."""
    return f"{count:,.0f} {noun}{'s' * (int(count) != 1)}"
