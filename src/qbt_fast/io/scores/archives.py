"""Take the score out of a compressed ``.mxl`` or ``.mscz`` file."""

import re
import zlib
from io import BytesIO
from zipfile import ZIP_DEFLATED, ZIP_STORED, BadZipFile, ZipFile, ZipInfo

from qbt_fast.errors import QbtError
from qbt_fast.io.scores.written import one_line
from qbt_fast.limits import MAX_SONG_BYTES

_CONTAINER = "meta-inf/container.xml"
_CONTAINER_BYTES = 2**14
_SUFFIXES = (".xml", ".musicxml", ".mscx")
# Many programs write a name with ' or & into the container as it is, which no XML parser accepts.
_ROOT_FILE = re.compile(r"""full-path\s*=\s*(["'])(.{1,300}?)\1(?=\s+[\w-]+\s*=|\s*/?>)""")
_ESCAPES = {"&apos;": "'", "&quot;": '"', "&lt;": "<", "&gt;": ">", "&amp;": "&"}


def unpacked(content: bytes) -> bytes:
    """The file that the archive's container names or, failing that, its likeliest score."""
    try:
        with ZipFile(BytesIO(content)) as archive:
            member = _score_in(archive)
            if member.file_size > MAX_SONG_BYTES:
                raise QbtError(f"unpacks to more than the limit of {MAX_SONG_BYTES >> 20} MB")
            return _read(archive, member, member.file_size)
    except (
        BadZipFile,
        zlib.error,
        EOFError,
        NotImplementedError,
        ValueError,
        OverflowError,
    ) as error:
        cause = one_line(str(error))[:100] or "it is cut short"
        raise QbtError(
            f"cannot be read as MusicXML or MuseScore: damaged archive: {cause}"
        ) from error


def _score_in(archive: ZipFile) -> ZipInfo:
    members = {member.filename.lower(): member for member in archive.infolist()}
    scores = [
        name
        for name in members
        if name.endswith(_SUFFIXES) and not name.startswith(("meta-inf/", "__macosx/", "excerpts/"))
    ]
    if _CONTAINER in members:
        listing = _read(archive, members[_CONTAINER], _CONTAINER_BYTES).decode("utf-8", "replace")
        for _, path in _ROOT_FILE.findall(listing):
            name = re.sub("|".join(_ESCAPES), lambda found: _ESCAPES[found[0]], path).lower()
            # MuseScore lists its other files too.
            if name in scores or (name in members and not scores):
                return members[name]
    if not scores:
        raise QbtError("the archive holds no score")
    return max((members[name] for name in scores), key=lambda member: member.file_size)


def _read(archive: ZipFile, member: ZipInfo, size: int) -> bytes:
    if member.flag_bits & 1:
        raise QbtError("the archive is encrypted")
    # The standard allows only these two, and zipfile does not bound what the others unpack to.
    if member.compress_type not in (ZIP_STORED, ZIP_DEFLATED):
        raise QbtError("the archive is compressed by another method than deflate")
    with archive.open(member) as file:
        return file.read(size)
