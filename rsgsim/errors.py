"""The errors and the notices that a user sees."""

import difflib
import logging
import re
import shlex
import sys
from collections.abc import Iterable, Iterator
from contextlib import contextmanager

log = logging.getLogger("rsgsim")  # its name is public

# Names by which the field also knows a policy.
OTHER_NAMES = dict.fromkeys(["maxweight", "mw", "mwm", "lqf", "backpressure"], "mws")
OTHER_NAMES |= {"pf": "proportional-fair", "rr": "round-robin", "fifo": "oldest-first", "ocf": "oldest-first"}
OTHER_NAMES |= {"delay": "delay_mean", "age": "age_mean", "queue": "queue_total"}
# Words for the size of a network or a group, and the keys that give it. The first that a section has is meant.
SIZE_WORDS = re.compile("(n|num|number|numberof)?(users?|ues?|clients?|stations?|queues|terminals?|devices?)|n")
SIZE_KEYS = ("count", "links", "ports", "nodes")
MOST_NAMED = 4  # in a message, a label or a note


class InputError(ValueError):
    """Bad input. The message says where, what, and how to mend it."""

    without_place = ""  # the message without its file and line, for a fault in a scenario


class NoTrafficError(InputError):
    """A network in which no packet ever arrives."""


class DataError(InputError):
    """A file whose content is bad. The scenario that names the file adds its own line and field."""


class FieldError(ValueError):
    """A fault that shows only when a section's fields are taken together."""

    def __init__(self, field: str, cause: str) -> None:
        self.field, self.cause = field, cause


class RunError(RuntimeError):
    """Valid input that could not be simulated or saved."""


@contextmanager
def refused_as(subject: str) -> Iterator[None]:
    """Turn a parser's ValueError into bad input, whose message begins with the subject, such as `--within:`."""
    try:
        yield
    except ValueError as error:
        raise InputError(f"{subject} {error}") from None


def suggest(word: str, choices: Iterable[str], otherwise: str = "") -> str:
    """The end of a message about a word that is not among the choices."""
    names = list(choices)
    bare = re.sub("[-_ ]", "", word.lower())
    synonyms = SIZE_KEYS if SIZE_WORDS.fullmatch(bare) else [OTHER_NAMES.get(bare, "")]
    nearest = [name for name in synonyms if name and name in names]
    nearest = nearest or difflib.get_close_matches(word.lower(), names, n=1, cutoff=0.5)
    return f"did you mean '{nearest[0]}'?" if nearest else otherwise or "choose from " + ", ".join(names)


def quoted(value: object) -> str:
    """A user's text, short and printable enough for a message."""
    text = str(value)
    return repr(text if len(text) <= 40 else text[:40] + "...")


def first_few(items: Iterable[object], most: int = MOST_NAMED, separator: str = ", ") -> str:
    """As in `a, b, c, d and 3 more`. Semicolons part items that hold commas."""
    texts = list(map(str, items))
    if len(texts) <= most:
        return separator.join(texts)
    return f"{separator.join(texts[:most])}{separator.strip(', ')} and {len(texts) - most:,} more"


def printable(text: str) -> str:
    """With its control characters spelt out."""
    return "".join(letter if letter.isprintable() else repr(letter)[1:-1] for letter in text)


def command_line(*words: object) -> str:
    """A command that the user can paste into this system's shell. cmd.exe knows only double quotes."""
    texts = ["rsgsim", *map(str, words)]
    if sys.platform != "win32":
        return shlex.join(texts)
    return " ".join(text if re.fullmatch(r"[\w./\\:-]+", text) else f'"{text}"' for text in texts)
