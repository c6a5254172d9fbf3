"""Standard error, which notices and the progress bar share so that neither overwrites the other."""

from rich.console import Console

from rsgsim.errors import printable

# Users' text is never read as markup. In a notebook too this is a stream of text, which needs no widgets.
ERR = Console(markup=False, highlight=False, emoji=False, stderr=True, force_jupyter=False)
SPELT_OUT = {"γ": "gamma", "α": "alpha", "β": "beta", "λ": "lambda", "Σ": "sum ", "±": "+-", "−": "-", "·": "*"}
SPELT_OUT |= {"≥": ">=", "≤": "<=", "×": "x", "²": "^2", "★": "#", "─": "-"}


def safe(text: object) -> str:
    """Without control characters, and with Greek spelt out for a console that cannot encode it."""
    shown = printable(str(text))
    return shown if ERR.encoding.startswith("utf") else shown.translate(str.maketrans(SPELT_OUT))


def say(text: str, style: str | None = None) -> None:
    ERR.print(safe(text), style=style, soft_wrap=True)
