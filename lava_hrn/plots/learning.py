"""Templates, and how they emerged."""

from collections.abc import Mapping, Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator, PercentFormatter

from lava_hrn.errors import ValidationError
from lava_hrn.learning import Round
from lava_hrn.plots.axes import current

#: The most rounds that are shown, and the most templates in a line.
_ROUNDS, _COLUMNS = 8, 30


def plot_templates(templates: Mapping[str, np.ndarray], ax: Axes | None = None) -> Axes:
    """Their inks side by side."""
    (ax := current(ax)).imshow(_sheet([list(templates.values())])[0], cmap="gray")
    ax.set(xticks=[], yticks=[])
    return ax


def learning_overview(rounds: Sequence[Round], figure: Figure | None = None) -> Figure:
    """The templates after each round of `Templates.from_scenes`, and the unexplained share.

    Args:
        rounds: What its `progress` was called with. Of many, the first few and the last are drawn.
        figure: Where to draw, such as ``plt.figure()``; by default a new one, outside pyplot.
    """
    if not rounds:
        raise ValidationError("rounds", "must not be empty")
    shown = [*rounds[:-1][: _ROUNDS - 1], rounds[-1]]
    sheet, middles = _sheet([each.codewords for each in shown])
    figure = figure or Figure()
    figure.set_size_inches(12, float(np.clip(8 * sheet.shape[0] / sheet.shape[1] + 0.6, 3, 5)))
    figure.set_layout_engine("constrained")
    left, right = figure.subplots(1, 2, width_ratios=(5, 2))
    left.imshow(sheet, cmap="gray", vmin=0, vmax=1)
    left.set(xticks=[], ylabel="round", title="codewords after each round")
    left.set_yticks(middles, [str(each.number) for each in shown])
    right.plot([each.number for each in rounds], [each.unexplained for each in rounds], "o-")
    right.set(xlabel="round", ylim=(0, 1.03), title="unexplained ink")
    right.xaxis.set_major_locator(MaxNLocator(integer=True))
    right.yaxis.set_major_formatter(PercentFormatter(1))
    return figure


def _sheet(groups: Sequence[Sequence[np.ndarray]]) -> tuple[np.ndarray, list[float]]:
    """One picture in which each group of inks begins a new line, and the middles of those lines."""
    side = max((max(ink.shape) for group in groups for ink in group), default=8) + 2
    columns = int(np.clip(max(map(len, groups)), 1, _COLUMNS))
    firsts = np.cumsum([0, *(max(-(-len(group) // columns), 1) for group in groups)])
    sheet = np.zeros((firsts[-1] * side, columns * side), np.float32)
    for first, group in zip(firsts, groups, strict=False):
        for index, ink in enumerate(group):
            cell = np.add(divmod(index, columns), (first, 0))
            top, left = cell * side + (side - np.array(ink.shape)) // 2
            sheet[top : top + ink.shape[0], left : left + ink.shape[1]] = ink
    return sheet, ((firsts[:-1] + 0.5) * side).tolist()
