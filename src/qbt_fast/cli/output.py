"""How commands report trouble."""

import sys

from qbt_fast.model.results import printable

BAD_INPUT = 2


def complain(message: object) -> None:
    """Write one line to standard error."""
    if sys.stderr:  # Without one, `print` would put it among the results.
        print(f"qbt-fast: {printable(message)}", file=sys.stderr)
