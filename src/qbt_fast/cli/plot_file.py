"""What ``search --plot FILE`` writes."""

import os
import warnings
from io import BytesIO
from pathlib import Path

from qbt_fast.cli.output import complain
from qbt_fast.engine.request import Options, QueryLike, Request
from qbt_fast.errors import QbtError, naming
from qbt_fast.index import Index
from qbt_fast.io.audio import stream_audio
from qbt_fast.model.results import Matches
from qbt_fast.plots import match, onsets, style
from qbt_fast.queries.taps import Taps

_FORMATS = ("png", "pdf", "svg", "eps", "jpg", "jpeg", "webp", "tif", "tiff")
_DOTS_PER_INCH = 150


def check(file: str, queries: int) -> None:
    """Refuse, before any search, a plot that could not be written."""
    if queries != 1:
        raise QbtError(f"--plot draws one query, not {queries}")
    if _format(file) not in _FORMATS:
        raise QbtError(f"{file}: a plot's name must end in one of .{', .'.join(_FORMATS)}")
    if not Path(file).parent.is_dir():
        raise QbtError(f"{file}: no such folder")
    style.matplotlib("figure")


def write(
    file: str,
    source: QueryLike,
    request: Request,
    matches: Matches,
    index: Index,
    options: Options,
) -> None:
    """The best match and, below it for a recording of taps, how they were found."""
    if not matches:
        complain(f"warning: {file}: not written, since nothing matched")
        return
    path = source if isinstance(source, str | os.PathLike) else None
    detected = isinstance(request.query, Taps) and path and _is_sound(path)
    heights = [match.HEIGHT_INCHES, *[onsets.HEIGHT_INCHES / 2] * (2 if detected else 0)]
    # Without pyplot no window system is touched.
    size = (style.WIDTH_INCHES, sum(heights))
    figure = style.matplotlib("figure").Figure(figsize=size, layout="constrained")
    first, *rest = figure.subplots(len(heights), squeeze=False, height_ratios=heights)[:, 0]
    match.plot_match(request.query, matches[0], index, ax=first)
    if detected and path:
        papers = request.methods[0].detector if options.method else None
        onsets.plot_onsets(path, detector=options.detector or papers, axes=rest)

    picture = BytesIO()
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        figure.savefig(picture, format=_format(file), dpi=_DOTS_PER_INCH)
    if any("missing from" in str(each.message) for each in caught):
        complain(f"warning: {file}: no installed font has all the characters of the title")
    with naming(file):
        try:
            Path(file).write_bytes(picture.getvalue())
        except OSError as error:
            raise QbtError(f"cannot be written: {error.strerror}") from error


def _format(file: str) -> str:
    return Path(file).suffix[1:].lower()


def _is_sound(path: str | os.PathLike[str]) -> bool:
    try:
        # A pipe has been read already, and opening it again would wait for ever.
        if not Path(path).is_file():
            return False
        with stream_audio(path):
            return True
    except QbtError:
        return False
