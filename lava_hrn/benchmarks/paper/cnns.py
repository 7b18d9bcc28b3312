"""Two convolutional networks, trained from scratch. This module needs PyTorch."""

import time
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
import torch
from torch import nn
from torch.optim.swa_utils import AveragedModel, get_ema_multi_avg_fn

#: ``(n, 64, 64, 3)`` images and their classes.
Examples = tuple[np.ndarray, np.ndarray]

_BATCH, _RATE, _WARM_UP = 32, 6e-4, 30
#: Validation is due after this many steps, or after a tenth of those so far if that is more.
_CHECK_EVERY = 25


class Training(NamedTuple):
    """What it took. The seconds are the processor's, without drawing and validation."""

    examples: int
    seconds: float


def three_layers(classes: int) -> nn.Sequential:
    """Three convolutions, each with pooling, and a linear readout of all 8 × 8 places."""
    layers: list[nn.Module] = []
    for before, after, side in ((3, 16, 5), (16, 32, 5), (32, 64, 5)):
        convolution = nn.Conv2d(before, after, side, padding=side // 2, bias=False)
        layers += [convolution, nn.MaxPool2d(2), nn.BatchNorm2d(after), nn.ReLU()]
    return nn.Sequential(*layers, nn.Flatten(), nn.Linear(64 * 8 * 8, classes))


def resnet18(classes: int) -> nn.Sequential:
    """As He et al. (2016) give it, at its full width."""
    layers = [_normalized(3, 64, 7, 2), nn.ReLU(), nn.MaxPool2d(3, 2, 1)]
    for before, after in ((64, 64), (64, 128), (128, 256), (256, 512)):
        layers += [_Residual(before, after), _Residual(after, after)]
    return nn.Sequential(*layers, nn.AdaptiveAvgPool2d(1), nn.Flatten(), nn.Linear(512, classes))


ARCHITECTURES = {"three-layer CNN": three_layers, "ResNet-18": resnet18}


class _Residual(nn.Module):
    def __init__(self, before: int, after: int) -> None:
        super().__init__()
        stride = after // before
        self.branch = nn.Sequential(
            _normalized(before, after, 3, stride), nn.ReLU(), _normalized(after, after, 3, 1)
        )
        nn.init.zeros_(self.branch[2][1].weight)  # each block starts as the identity
        self.shortcut = nn.Identity() if stride == 1 else _normalized(before, after, 1, stride)

    def forward(self, planes: torch.Tensor) -> torch.Tensor:
        return torch.relu(self.branch(planes) + self.shortcut(planes))


def _normalized(before: int, after: int, side: int, stride: int) -> nn.Sequential:
    convolution = nn.Conv2d(before, after, side, stride, side // 2, bias=False)
    return nn.Sequential(convolution, nn.BatchNorm2d(after))


class Learner:
    """One of the `ARCHITECTURES`, on one core. It answers with a running mean of its weights."""

    def __init__(self, architecture: str, classes: int, seed: int) -> None:
        torch.set_num_threads(1)
        torch.manual_seed(seed)
        self._model = ARCHITECTURES[architecture](classes).to(memory_format=torch.channels_last)

    def train(
        self, draw: Callable[[int], Examples], done: Callable[[], bool], most: int
    ) -> Training:
        """Adam on new examples in every step, until it is `done` or has seen the `most`."""
        model = self._model.train()
        optimizer = torch.optim.Adam(model.parameters(), _RATE, fused=True)
        warm_up = torch.optim.lr_scheduler.LinearLR(optimizer, 0.03, total_iters=_WARM_UP)
        mean = AveragedModel(model, multi_avg_fn=get_ema_multi_avg_fn(0.95), use_buffers=True)
        self._model, seconds, steps, due = mean.module, 0.0, 0, _CHECK_EVERY
        while steps * _BATCH < most:
            images, classes = draw(_BATCH)
            began = time.process_time()
            optimizer.zero_grad()
            nn.functional.cross_entropy(model(_planes(images)), torch.tensor(classes)).backward()
            optimizer.step()
            warm_up.step()
            mean.update_parameters(model)
            seconds, steps = seconds + time.process_time() - began, steps + 1
            if steps == due:
                if done():
                    break
                due += max(_CHECK_EVERY, steps // 10)
        return Training(steps * _BATCH, seconds)

    def classify(self, images: np.ndarray) -> np.ndarray:
        """The class of each image."""
        with torch.no_grad():
            model = self._model.eval()
            return torch.cat([model(part).argmax(1) for part in _planes(images).split(64)]).numpy()

    def add_class(self) -> None:
        """Give the readout one more row, and keep all that was learnt."""
        old = self._model[-1]
        self._model[-1] = new = nn.Linear(old.in_features, old.out_features + 1)
        with torch.no_grad():
            new.weight[:-1], new.bias[:-1] = old.weight, old.bias


def _planes(images: np.ndarray) -> torch.Tensor:
    return torch.from_numpy(images).permute(0, 3, 1, 2)
