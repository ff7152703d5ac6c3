"""The progress bar of an indexing run: in hours of music if there are recordings, else in files."""

import sys
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager

from qbt_fast.ingest.reading import kind_by_name
from qbt_fast.ingest.sources import File, Source, expand, once_each
from qbt_fast.store.segment import RecordingSegment

_HOURS = (
    "{desc}: {percentage:3.0f}%|{bar}| {n:.2f} of {total:.2f} hours of music,"
    " {remaining} left{postfix}"
)


@contextmanager
def progress_bar(
    sources: Iterable[Source], is_unchanged: Callable[[File], bool], *, wanted: bool
) -> Iterator[Callable[[str], object]]:
    """A function to call with the path of each file that is done, or "" for anything else.

    The bar is drawn only on a terminal. Unchanged recordings take no time, and are not counted.
    """
    if not (wanted and sys.stderr and sys.stderr.isatty()):
        yield lambda path: None
        return
    from tqdm import tqdm

    from qbt_fast.io.tags import estimate_seconds

    count, hours = None, {}
    if isinstance(sources, list | tuple):  # A generator cannot be gone through twice.
        count = 0
        for item in tqdm(once_each(expand(sources)), "Finding files", unit=" files", leave=False):
            count += 1
            is_sound = isinstance(item, File) and kind_by_name(item.name) == RecordingSegment.kind
            if isinstance(item, File) and is_sound and not is_unchanged(item):
                hours[item.path] = estimate_seconds(item.path, item.size) / 3600
    if not hours:
        with tqdm(total=count, desc="Indexing", unit=" files", leave=False) as bar:
            yield lambda path: bar.update()
        return

    done, total = 0, sum(hours.values())

    def advance(path: str) -> None:
        nonlocal done
        done += 1
        bar.set_postfix_str(f"{done} of {count} files", refresh=False)
        bar.update(min(hours.pop(path, 0), total - bar.n))

    # Files finish in bursts, so the time left rests on the mean speed of the whole run.
    options = {"bar_format": _HOURS, "smoothing": 0, "miniters": 0, "leave": False}
    with tqdm(total=total, desc="Indexing", **options) as bar:
        yield advance
