"""The collection that the matchers are fitted on: renderings of songs that real people hummed or
tapped, among real music that is not in `recorded`.

python -m research.salience.development
"""

import hashlib
from collections import defaultdict
from contextlib import suppress
from functools import cache

import numpy as np

import qbt_fast
from qbt_fast.dsp.spectra import RATE
from qbt_fast.features.salience import network
from qbt_fast.features.salience.extractor import MelodyAnalyser
from qbt_fast.io.audio import read_audio
from qbt_fast.io.lists import read_truth
from qbt_fast.queries.load import load_query
from research.collection import real_index
from research.datasets import data_folder
from research.salience import mixing, stems
from research.salience.material import FOLDER, material

SECONDS = 32


def _reserved(folder):
    """The songs of a set whose queries are among those of `recorded`."""
    lists = [
        data_folder() / "recorded" / f"{name}.tsv" for name in ("hummed", "children", "tapped")
    ]
    used = {path.resolve() for each in lists for path, _ in read_truth(each)}
    truth = data_folder() / folder / ("onset.tsv" if folder == "tap-jang" else "pitch.tsv")
    rows = read_truth(truth)
    return rows, {songs[0] for path, songs in rows if path.resolve() in used}


@cache
def queries(folder, most):
    """Up to `most` real queries for each song of a set, as (query, the song's name here)."""
    rows, reserved = _reserved(folder)
    by_song = defaultdict(list)
    for path, (song, *_) in rows:
        if song not in reserved:
            by_song[song].append(path)
    found = []
    for song, paths in by_song.items():
        for path in paths[:: max(len(paths) // most, 1)][:most]:
            with suppress(qbt_fast.QbtError):
                found.append((load_query(path), f"{folder}/{song}"))
    return found


def _mixed(name, melody, random, backings):
    """A melody under a made-up band and a real backing track that does not fit it."""
    style = "sung" if random.random() < 0.6 else "played"
    parts = stems.render(name, melody, [], style, SECONDS, random)
    real = np.resize(backings[random.integers(len(backings))], len(parts.lead))
    backing = stems.rendering.unit(parts.backing) + random.uniform(0.2, 0.9) * stems.rendering.unit(
        real
    )
    return mixing.produce(parts.lead, backing, random.uniform(-8, 2), random)


def _same_songs():
    """For each performance in `mir1k` whose song has another, the name of the song here."""
    rows = (data_folder() / "mir1k" / "same-song.tsv").read_text("utf-8").splitlines()
    return {name: f"mir1k/{row.split()[0]}" for row in rows for name in row.split()}


def _karaoke_mixes(karaoke):
    """The network has heard most of these voices, so those that are sought are mixed low."""
    random, songs = np.random.default_rng(4), _same_songs()
    for number, each in enumerate(karaoke):
        if each.name in songs:
            sound = mixing.produce(each.lead, each.backing, random.uniform(-9, -3), random)
            yield f"{songs[each.name]}#{each.name}", sound
        elif number % 2 == 0:
            yield f"mir1k/{each.name}", each.backing + 0.7 * each.lead


def sung_phrases():
    """A few seconds of a voice, its song's name, and the name of the mix that holds that voice."""
    random = np.random.default_rng(5)
    for name, song in _same_songs().items():
        voice = read_audio(data_folder() / "mir1k" / "voice" / f"{name}.opus", RATE)[0]
        sung = np.flatnonzero(np.loadtxt(data_folder() / "mir1k" / "pitch" / f"{name}.txt"))
        starts = sung[np.diff(sung, prepend=-99) > 15] * 0.02
        for start in random.permutation(starts[starts < len(voice) / RATE - 8])[:5]:
            first = int(max(start - 0.2, 0) * RATE)
            phrase = voice[first : first + int(random.uniform(5, 9) * RATE)]
            yield qbt_fast.Hum.from_audio(phrase, RATE), song, f"{song}#{name}"


def is_rendered(query, name):
    """Whether a query of `hum-ioacas` is of the same part of its song as the first one."""
    first = next(each for each, song in queries("hum-ioacas", 1) if song == name)
    starts = _start_of(query, name), _start_of(first, name)
    return None not in starts and abs(starts[0] - starts[1]) < 5


def _start_of(query, name):
    folder, _, song = name.partition("/")
    hits = qbt_fast.search(query, real_index(folder), top=3, threads=1)
    return next((hit.start for hit in hits if hit.id == song), None)


def _sounds():
    random, data = np.random.default_rng(2), data_folder()
    karaoke = material("karaoke")
    backings = [each.backing for each in karaoke]
    for folder, versions in (("hum-jang", 2), ("hum-ioacas", 1), ("tap-jang", 1)):
        first_queries = {name: query for query, name in reversed(queries(folder, 1))}
        for name, query in sorted(first_queries.items()):
            song, start = name.partition("/")[2], 0.0
            # These are sung from anywhere: render that part.
            if folder == "hum-ioacas" and (start := _start_of(query, name)) is None:
                continue
            melody, _ = stems.arrangement(data / folder / "songs" / song, None)
            for version in range(versions):
                notes = melody.copy()
                notes[:, :2] = (notes[:, :2] - max(start, notes[0, 0])) * random.lognormal(0, 0.1)
                notes += [(lead_in := random.uniform(2, 9)), lead_in, random.integers(-6, 6)]
                notes = notes[(notes[:, 0] > 0) & (notes[:, 0] < SECONDS)]
                yield f"{name}#{version}", _mixed(name, notes, random, backings)
    yield from _karaoke_mixes(karaoke)
    clips = sorted((data / "clips").glob("gtzan-*/*/*.*"))
    for first in range(0, len(clips), 4):
        parts = [read_audio(path, RATE)[0] for path in clips[first : first + 4]]
        yield f"gtzan/{first}", np.concatenate([stems.rendering.unit(part) for part in parts])


def sounds():
    """The collection's samples by name. A rendering is called ``set/song#version``."""
    path = FOLDER / "development.npz"
    if not path.exists():
        np.savez(path, **{name: sound.astype(np.float16) for name, sound in _sounds()})
    return np.load(path)


def sessions():
    """10 s of dance tunes on folk instruments, with some notes changed as players change them."""
    random, found = np.random.default_rng(3), {}
    for path in sorted((data_folder() / "nottingham").glob("*.mid"))[::12]:
        notes, _ = stems.arrangement(path, None)
        notes = notes[random.integers(len(notes) // 2) :]
        pace = random.uniform(0.11, 0.26) / np.median(np.diff(notes[:, 0]))
        notes[:, :2] = (notes[:, :2] - notes[0, 0]) * pace
        varied = random.random(len(notes)) < 0.2
        notes[varied, 2] = np.roll(notes[:, 2], 2)[varied]
        parts = stems.render("", notes[notes[:, 0] < 10], [], "session", 10, random)
        balance = random.uniform(-5, 8)
        found[f"nottingham/{path.name}"] = mixing.produce(
            parts.lead, parts.backing, balance, random
        )
    return found


def peaks_of(label, named_sounds):
    """What the present network makes of some sounds, cached under a label."""
    digest = hashlib.sha256(network.WEIGHTS.read_bytes()).hexdigest()[:8]
    path = FOLDER / f"{label}-{digest}.npz"
    if not path.exists():
        found = {}
        for name, sound in named_sounds().items():
            analyser = MelodyAnalyser()
            analyser.feed(sound.astype(np.float32))
            found[name] = analyser.finish()["peaks"]
        np.savez(path, **found)
    with np.load(path) as stored:
        return dict(stored)


if __name__ == "__main__":
    print(len(peaks_of("development", sounds)), "recordings")
