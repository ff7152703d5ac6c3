"""Load a query, and choose the methods that search this index for it."""

import math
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
from qbt_fast.model.match import Match
from qbt_fast.queries.clip import Clip
from qbt_fast.queries.hum import Hum
from qbt_fast.queries.load import Query, kind_of, open_query
from qbt_fast.queries.sound import Sound
from qbt_fast.store.snapshot import Snapshot

# Log odds against music, under which a sound may well be music, may be a solo, or could be either.
_DOUBTFUL, _UNSURE, _CERTAIN = 2.0, 3.0, 6.0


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


def _usable(query: Query, snapshot: Snapshot, options: Options) -> list[AnyMethod]:
    wanted = _defaults(kind_of(type(query)), snapshot, options)
    return [method for method in wanted if _songs_for(method, snapshot)]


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
    """What a sound was classified as, unless the index gives reason to think otherwise.

    A few seconds of a solo, or of drums alone, sound much like a hum or like taps, and a hum in a
    noisy room sounds like music.
    """
    try:
        query = sound.query()
    except QbtError:
        if music := _as_music(sound, None, index, options):
            return music
        raise
    if isinstance(query, Clip):
        return _as_hum(sound, query, index, options) or query
    return _as_music(sound, query, index, options) or query


def _as_hum(sound: Sound, clip: Clip, index: Index, options: Options) -> Query | None:
    """Doubtful music as a hum, if only that finds it. A search by melody needs no such help."""
    odds, by_sound = sound.against_music, not options.by and _has_sound(index.snapshot(), options)
    if odds is None or odds < -_DOUBTFUL or not by_sound:
        return None
    try:
        hum = sound.query("hum")
    except QbtError:
        return None
    return hum if _is_sure(hum, index, options, -odds) and not _source(clip, index) else None


def _as_music(sound: Sound, heard: Query | None, index: Index, options: Options) -> Clip | None:
    """The sound as a clip, if that is a better reading than the one `heard`, or than none."""
    snapshot, odds = index.snapshot(), sound.against_music
    if odds is None:
        return None
    has_sound = _has_sound(snapshot, options)
    has_notes = options.among != "recordings" and snapshot.songs > 0
    # A solo needs no fingerprint where it will be found by its melody.
    by_melody = isinstance(heard, Hum) and any(
        each.representation != NOTES for each in _usable(heard, snapshot, options)
    )
    tries_notes = has_notes and odds < (_UNSURE if heard else _CERTAIN)
    has_sound &= odds < (_UNSURE if by_melody else _CERTAIN if has_notes else math.inf)
    declared = options.by is not None and odds < _DOUBTFUL  # Only music is matched `by` anything.
    if not (has_sound or tries_notes or declared):
        return None
    try:
        clip = sound.clip()
    except QbtError:
        return None
    if declared:
        return clip
    if not has_sound:
        wins = not _is_sure(heard, index, options) and _is_sure(clip, index, options, odds)
        return clip if wins else None
    if odds < _DOUBTFUL and not has_notes and not (by_melody and _is_sure(heard, index, options)):
        return clip
    # Its fingerprint decides. A hum that was indexed along with the songs beside it is still a hum.
    match, as_tune = _source(clip, index), (has_notes or by_melody) and odds >= _DOUBTFUL
    return clip if match and (match.score < 1 or not as_tune) else None


def _has_sound(snapshot: Snapshot, options: Options) -> bool:
    if options.among == "melodies" or not snapshot.recordings:
        return False
    return snapshot.recordings_with(extractors.named("audio")) > 0


def _is_sure(query: Query | None, index: Index, options: Options, doubt: float = 0) -> bool:
    """Whether the log odds of its first match outweigh the `doubt` that it is of this kind."""
    chosen = [] if query is None else _usable(query, index.snapshot(), options)
    match = _best(query, chosen, index) if query is not None and chosen else None
    return match is not None and (match.confidence or 0) >= 1 / (1 + math.exp(-max(doubt, 0)))


def _source(clip: Clip, index: Index) -> Match | None:
    """The recording that holds the clip's fingerprint, if there is one."""
    match = _best(clip, [methods.named(methods.names("clip", of="audio")[0])], index)
    return match if match and match.alignment else None


def _best(query: Query, chosen: list[AnyMethod], index: Index) -> Match | None:
    """The first match of a trial search."""
    try:
        request = Request(query, _taking(query, chosen))
    except QbtError:
        return None
    (found,) = consistently(index, lambda now: answer_on(now, [request], Options(1), 1))
    return found[0] if found else None
