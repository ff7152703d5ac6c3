"""Tables of measured figures: printed as Markdown, and written into the docs on request."""

import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from pathlib import Path

DOCS = Path(__file__).resolve().parents[1] / "docs"
#: Shared machines are noisy, so a ratio fails only when it misses its target by this much.
NOISE = 1.33


@dataclass
class Table:
    """A page holds it between the lines ``<!-- name -->`` and ``<!-- /name -->``."""

    name: str
    header: Sequence[str]
    rows: list[list[str]] = field(default_factory=list)
    failures: list[str] = field(default_factory=list)
    expected_failures: list[str] = field(default_factory=list)

    def add(self, *cells: object) -> None:
        """Append a row. Floats get three decimals."""
        self.rows.append([figure(cell) if isinstance(cell, float) else str(cell) for cell in cells])

    def require(self, what: str, measured: float, at_least: float, known_miss: str = "") -> None:
        """Fail the run unless a figure reaches its floor.

        With `known_miss`, the reason why it does not, every run prints the miss instead.
        """
        if measured >= at_least:
            return
        miss = f"{self.name}: {what} is {measured:.4f}, under {at_least:g}"
        if known_miss:
            self.expected_failures.append(f"{miss}: {known_miss}")
        else:
            self.failures.append(miss)

    def markdown(self) -> str:
        lines = [self.header, ["---"] * len(self.header), *self.rows]
        return "\n".join(f"| {' | '.join(line)} |" for line in lines)


def figure(value: float) -> str:
    return re.sub(r"^(-?)0\.", r"\1.", f"{value:.3f}")


def against(seconds: float, others: float) -> str:
    return f"{1e3 * seconds:,.1f} ms against {1e3 * others:,.1f} ms"


def write_into_docs(tables: Iterable[Table]) -> None:
    for table in tables:
        opening, closing = f"<!-- {table.name} -->", f"<!-- /{table.name} -->"
        pages = [page for page in DOCS.rglob("*.md") if opening in page.read_text("utf-8")]
        if len(pages) != 1:
            print(f"not written: {opening} stands on {len(pages)} pages of the docs, not on one")
            continue
        before, _, rest = pages[0].read_text("utf-8").partition(opening)
        after = rest[rest.index(closing) :]
        pages[0].write_text(f"{before}{opening}\n{table.markdown()}\n{after}", "utf-8")
