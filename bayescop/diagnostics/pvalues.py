"""How a p-value is written."""


def stated(pvalue: float) -> str:
    """Return "p = 0.042", or a bound where that would round to 0."""
    return "p < 0.001" if pvalue < 0.001 else f"p = {pvalue:.3f}"
