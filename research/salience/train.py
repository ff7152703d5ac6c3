"""Train the melody network, and write its weights into the package.

python -m research.salience.train

It needs the `train` extra, FluidSynth and the sound fonts that `rendering` names.
"""

import argparse
import time
from pathlib import Path

import numpy as np
import torch
from torch import nn
from torch.nn import functional

from qbt_fast.features.salience import layers
from qbt_fast.features.salience.layers import LOWEST_PITCH, PITCHES, POOL, WIDTH
from qbt_fast.features.salience.spectrum import CHANNELS, HOP, ROWS, network_input
from research.salience.material import material
from research.salience.mixing import Mixer, is_unseen

WEIGHTS = Path(layers.__file__).with_name("weights.npz")
STEPS, BATCH, FRAMES = 6000, 4, 160
SEMITONES = LOWEST_PITCH + (torch.arange(3 * PITCHES) - 1) / 3


class Residual(nn.Linear):
    """A 3 × 3 convolution, with its weights as a matrix so that Muon can step them."""

    def __init__(self, dilation):
        super().__init__(9 * WIDTH, WIDTH)
        self.dilation = dilation

    def forward(self, x):
        kernel = self.weight.view(WIDTH, 3, 3, WIDTH).permute(0, 3, 1, 2)
        return x + functional.conv2d(x, kernel, self.bias, 1, self.dilation, self.dilation).relu_()


class Network(nn.Module):
    """From (batch, frames, rows, channels) to logits of three bins and an onset at each pitch."""

    def __init__(self):
        super().__init__()
        self.harmonics = nn.Linear(len(layers.HARMONIC_ROWS) * CHANNELS, WIDTH)
        self.early = nn.Sequential(*map(Residual, layers.EARLY))
        self.context = nn.ModuleList(map(Residual, layers.CONTEXT))
        self.late = nn.Sequential(*map(Residual, layers.LATE))
        self.summary = nn.ModuleList(nn.Linear(WIDTH, WIDTH) for _ in layers.GLOBAL_BEFORE)
        self.merge = nn.Linear(WIDTH, WIDTH)
        self.head = nn.Linear(WIDTH, 4)
        nn.init.constant_(self.head.bias, -4)

    def forward(self, features):
        rows = torch.arange(PITCHES)[:, None] + torch.tensor(layers.HARMONIC_ROWS)
        features = functional.pad(features, (0, 0, 0, int(rows.max()) + 1 - ROWS))
        stacked = features.index_select(2, rows.ravel()).view(*features.shape[:2], PITCHES, -1)
        x = self.early(self.harmonics(stacked).relu_().permute(0, 3, 1, 2))
        slow = functional.avg_pool2d(x, (POOL, 1))
        for depth, layer in enumerate(self.context):
            if depth in layers.GLOBAL_BEFORE:
                summary = self.summary[layers.GLOBAL_BEFORE.index(depth)]
                slow = slow + summary(slow.amax(3).transpose(1, 2)).transpose(1, 2)[..., None]
            slow = layer(slow)
        slow = self.merge(slow.permute(0, 2, 3, 1))
        x = x.permute(0, 2, 3, 1).unflatten(1, (-1, POOL)) + slow[:, :, None]
        x = self.late(x.flatten(1, 2).permute(0, 3, 1, 2))
        return self.head(x.permute(0, 2, 3, 1))


def batch_of(mixer, size):
    sounds, *labels = zip(*(mixer() for _ in range(size)), strict=True)
    features = np.stack([network_input(sound) for sound in sounds])
    return [torch.as_tensor(np.array(each, np.float32)) for each in (features, *labels)]


def losses(logits, pitch, onsets, sung):
    """Cross-entropies of pitch and onsets, and the share of pitches within half a semitone."""
    bins = logits[..., :3].flatten(2)
    log_p = functional.pad(bins, (0, 1)).log_softmax(-1)  # The last class is "no melody".
    voiced = pitch > 0
    apart = SEMITONES - pitch[..., None]
    target = (-0.5 * (apart / 0.22) ** 2).softmax(-1)
    in_range = apart.abs().amin(-1) < 0.5
    # In a singer's rests an instrument may have the tune, which the labels do not know.
    rest = torch.where(sung[:, None] > 0, 0.35, 0.7) * -log_p[..., -1]
    pitch_loss = torch.where(voiced, -(target * log_p[..., :-1]).sum(-1) * in_range, rest).mean()
    onset_loss = functional.binary_cross_entropy_with_logits(logits[..., 3].logsumexp(-1), onsets)
    right = ((SEMITONES[bins.argmax(-1)] - pitch).abs() <= 0.5)[voiced].float().mean()
    return pitch_loss, onset_loss, right


def export(network, path):
    """Write each layer as (inputs, outputs) weights and a bias."""
    arrays = {name: values.numpy().T for name, values in network.state_dict().items()}
    np.savez(path, **{name: np.ascontiguousarray(values) for name, values in arrays.items()})


def train(steps, output):
    torch.manual_seed(0)
    torch.set_num_threads(1)
    torch.set_flush_denormal(True)
    karaoke, solo = material("karaoke"), material("solo")
    rendered = material("rendered-0") + material("rendered-1")
    seen = [each for each in karaoke if not is_unseen(each)]
    mixer = Mixer(seen, solo, rendered[40:], FRAMES, np.random.default_rng(0))
    unseen = [each for each in karaoke if is_unseen(each)]
    check = batch_of(Mixer(unseen, unseen, rendered[:40], FRAMES, np.random.default_rng(1)), 48)

    network = Network()
    named = dict(network.named_parameters())
    matrices = [named.pop(n) for n, p in list(named.items()) if p.ndim == 2 and "head" not in n]
    optimisers = [
        torch.optim.Muon(matrices, 0.012, weight_decay=0.02),
        torch.optim.AdamW(named.values(), 0.004, weight_decay=0),
    ]
    schedules = [
        torch.optim.lr_scheduler.LambdaLR(o, lambda k: min((k + 1) / 50, 1.01 - k / steps))
        for o in optimisers
    ]
    started = time.monotonic()
    for step in range(1, steps + 1):
        features, *labels = batch_of(mixer, BATCH)
        pitch_loss, onset_loss, _ = losses(network(features), *labels)
        network.zero_grad()
        (pitch_loss + 2 * onset_loss).backward()
        nn.utils.clip_grad_norm_(network.parameters(), 3)
        for optimiser, schedule in zip(optimisers, schedules, strict=True):
            optimiser.step()
            schedule.step()
        if step % 500 == 0 or step in (100, steps):
            with torch.no_grad():
                logits = torch.cat([network(part) for part in check[0].split(BATCH)])
            figures = " ".join(f"{value:.3f}" for value in losses(logits, *check[1:]))
            hours = step * BATCH * FRAMES * HOP / 16_000 / 3600
            print(f"{step} steps, {hours:.0f} h, {time.monotonic() - started:.0f} s: {figures}")
            export(network, output)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--steps", type=int, default=STEPS)
    parser.add_argument("--output", type=Path, default=WEIGHTS)
    train(**vars(parser.parse_args()))
