"""A mido back end whose pad plays FAKE_MIDI, a list of [seconds, note, channel], on SIGUSR1."""

import json
import os
import signal
import threading
import time

import mido


def get_devices(**options):
    names = ["Midi Through:0", *(["Pad 16"] if "FAKE_MIDI" in os.environ else [])]
    return [{"name": name, "is_input": True, "is_output": False} for name in names]


class Input(mido.ports.BaseInput):
    def _open(self, callback=None, **options):
        def play():
            origin = time.perf_counter()
            for seconds, note, channel in json.loads(os.environ["FAKE_MIDI"]):
                time.sleep(max(0, origin + seconds - time.perf_counter()))
                for velocity in (90, 0):
                    callback(mido.Message("note_on", note=note, velocity=velocity, channel=channel))
                callback(mido.Message("clock"))

        signal.signal(signal.SIGUSR1, lambda *_: threading.Thread(target=play).start())
