"""Large amounts of money, written to be read at a glance."""

_SCALES = {"trillion": 1e12, "billion": 1e9, "million": 1e6}


def scale_of(amount: float) -> tuple[str, float]:
    """The word for the size of `amount` and its value, or "" and 1 below a million."""
    for word, size in _SCALES.items():
        if abs(amount) >= 0.9999995 * size:  # which rounds up to it
            return word, size
    return "", 1.0


def in_words(amount: float, otherwise: str = "{:,.2f}") -> str:
    """`amount` as in "12.346 million", or if it is smaller in the format `otherwise`."""
    word, size = scale_of(amount)
    return f"{amount / size:,.3f} {word}" if word else otherwise.format(amount)
