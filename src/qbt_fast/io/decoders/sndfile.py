"""Decode with libsndfile, through soundfile."""

from collections.abc import Iterator
from contextlib import contextmanager, nullcontext
from typing import IO, Self

import numpy as np

from qbt_fast.io.decoders.guard import GuardedFile, muted, signals_deferred
from qbt_fast.io.decoders.output import BLOCK_SAMPLES, Block


class SndfileError(Exception):
    """libsndfile gave up."""


class SndFile:
    """A `spliced` file that libsndfile has opened. `frames` is the length that it expects."""

    def __init__(self, file: IO[bytes], *, mute: bool = False) -> None:
        import soundfile

        self._file, self._mute = GuardedFile(file), mute
        with self._calling():
            self._sound = soundfile.SoundFile(self._file)
        # Otherwise soundfile seeks after each block, which upsets MP3 and FLAC of unknown length.
        self._sound.seekable = lambda: False
        self.rate: int = self._sound.samplerate
        self.frames: int = self._sound.frames
        self.log: str = self._sound.extra_info

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        # Interrupted between freeing its handle and forgetting it, soundfile frees it twice.
        with signals_deferred():
            self._sound.close()
            del self._sound

    def blocks(self, frames: int = 2**63) -> Iterator[Block]:
        """The next so many frames, or as many as there are."""
        channels = self._sound.channels
        while size := min(max(BLOCK_SAMPLES // channels, 1), frames):
            samples = np.empty((size, channels), np.float32)
            with self._calling():
                count = self._sound.buffer_read_into(samples, "float32")
            if not count:
                return
            frames -= count
            yield Block(samples[:count], self.rate)

    def reaches(self, seconds: float) -> bool:
        """Whether there really is sound at this time. The file cannot be read on afterwards."""
        try:
            with self._calling():
                self._sound.seek(int(seconds * self.rate))
            return any(self.blocks(1))
        except SndfileError:
            return False

    @contextmanager
    def _calling(self) -> Iterator[None]:
        import soundfile

        with self._file.calling(), muted if self._mute else nullcontext():
            try:
                yield
            except soundfile.LibsndfileError as error:
                raise SndfileError(error.error_string) from error
