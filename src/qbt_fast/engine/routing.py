"""Load a query, and choose the methods that search this index for it."""

import warnings

from qbt_fast import methods
from qbt_fast.engine.arguments import refuse_mistakes
from qbt_fast.engine.corpus import lacking
from qbt_fast.engine.pipeline import answer_on
from qbt_fast.engine.recordings import resolved
from qbt_fast.engine.request import Options, QueryLike, Request, consistently, part_of
from qbt_fast.errors import QbtError, QbtWarning
from qbt_fast.features import extractors
from qbt_fast.index import Index
from qbt_fast.io.files import is_source, naming_file
from qbt_fast.methods.base import NOTES, AnyMethod
from qbt_fast.queries.clip import Clip
from qbt_fast.queries.hum import Hum
from qbt_fast.queries.load import Query, kind_of, open_query
from qbt_fast.queries.sound import Sound
from qbt_fast.store.snapshot import Snapshot

# Log odds against music: under the first a sound may well be music, over the second it is not.
_DOUBTFUL, _CERTAIN = 2.0, 6.0


def route(source: QueryLike, index: Index, options: Options) -> Request:
    """A loaded query with its methods. A named method says how a sound file is to be read."""
    refuse_mistakes(source)
    source = resolved(source, index)
    named = None if options.method is None else methods.named(options.method)
    kind, detector, tracker = options.kind, options.detector, options.tracker
    if named:
        kind = kind or (kind_of(named.accepts[0]) if is_source(source) else None)
        detector, tracker = detector or named.detector, tracker or named.tracker
    loaded = open_query(source, kind, detector=detector, tracker=tracker)
    with naming_file(source):
        query = _likeliest(loaded, index, options) if isinstance(loaded, Sound) else loaded
        if named and not isinstance(query, named.accepts):
            given, fitting = type(query).__name__.lower(), methods.names(kind_of(type(query)))
            raise QbtError(f"{named.name} cannot search by {given}; use {', '.join(fitting)}")
        snapshot = index.snapshot()
        wanted = [named] if named else _defaults(kind_of(type(query)), snapshot, options)
        # If none has anything to search, the first one's corpus says why.
        usable = [each for each in wanted if _songs_for(each, snapshot)]
        for method in wanted if usable else ():
            _tell_of_gaps(method, snapshot)
        return Request(query, _taking(query, usable or wanted[:1]))


def _defaults(kind: str, snapshot: Snapshot, options: Options) -> list[AnyMethod]:
    """The first method of the table for each part of the index that is to be searched."""
    by_sound = kind == "clip" and options.by != "melody"
    held = {"melodies": snapshot.songs, "recordings": snapshot.recordings}
    parts = [options.among] if options.among else [part for part in held if held[part]] or [*held]
    firsts: dict[str, str] = {}
    for name in methods.names(kind):
        representation = methods.TABLE[name].representation
        if by_sound or representation != "audio":
            firsts.setdefault(part_of(representation), name)
    names = [firsts[part] for part in parts if part in firsts] or [*firsts.values()][:1]
    return [methods.named(name) for name in (names[-1:] if by_sound else names)]


def _songs_for(method: AnyMethod, snapshot: Snapshot) -> int:
    if method.representation == NOTES:
        return snapshot.songs
    return snapshot.recordings_with(extractors.named(method.representation))


def _tell_of_gaps(method: AnyMethod, snapshot: Snapshot) -> None:
    """Warn, once for each state of an open index, of recordings that a method cannot search."""
    name = method.representation
    missing = name != NOTES and snapshot.recordings - _songs_for(method, snapshot)
    if missing and snapshot.warned.setdefault(name, token := object()) is token:
        message = lacking(extractors.named(name), f"left out {missing} of the recordings, which")
        warnings.warn(message, QbtWarning, stacklevel=4)


def _taking(query: Query, wanted: list[AnyMethod]) -> tuple[AnyMethod, ...]:
    """The methods that can use the query. If none can, the first one's objection is raised."""
    willing, objections = [], []
    for method in wanted:
        try:
            method.check(query)
            willing.append(method)
        except QbtError as error:
            objections.append(error)
    if not willing:
        raise objections[0]
    return tuple(willing)


def _likeliest(sound: Sound, index: Index, options: Options) -> Query:
    """What a sound was classified as or, if the index gives reason to think so, music.

    A few seconds of a solo, or of drums alone, sound much like a hum or like taps.
    """
    try:
        query = sound.query()
    except QbtError:
        if music := _as_music(sound, None, index, options):
            return music
        raise
    return query if isinstance(query, Clip) else _as_music(sound, query, index, options) or query


def _as_music(sound: Sound, heard: Query | None, index: Index, options: Options) -> Clip | None:
    snapshot, likeness = index.snapshot(), methods.named(methods.names("clip", of="audio")[0])
    if sound.against_music is None or options.among == "melodies":
        return None
    has_melodies = snapshot.songs > 0 and not options.among
    if isinstance(heard, Hum):
        has_melodies = any(
            _songs_for(each, snapshot) for each in _defaults("hum", snapshot, options)
        )
    if not _songs_for(likeness, snapshot) or (has_melodies and sound.against_music >= _CERTAIN):
        return None
    try:
        request = Request(clip := sound.clip(), (likeness,))
    except QbtError:
        return None
    doubtful = sound.against_music < _DOUBTFUL
    if doubtful and not has_melodies:
        return clip
    ((best,),) = consistently(index, lambda now: answer_on(now, [request], Options(1), 1))
    # Its fingerprint decides. A hum that was indexed along with the songs beside it is still a hum.
    return clip if best.alignment and (doubtful or not has_melodies or best.score < 1) else None
