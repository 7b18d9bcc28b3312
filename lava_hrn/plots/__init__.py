"""Pictures. Each function draws on an `ax`, by default the current one, and returns it."""

from lava_hrn.plots.accuracy import plot_accuracy, plot_confusion
from lava_hrn.plots.dynamics import plot_convergence, plot_membrane, plot_raster
from lava_hrn.plots.figures import overview
from lava_hrn.plots.images import plot_reconstruction, plot_residual, plot_retina, plot_scene
from lava_hrn.plots.network import plot_network

__all__ = [
    "overview",
    "plot_accuracy",
    "plot_confusion",
    "plot_convergence",
    "plot_membrane",
    "plot_network",
    "plot_raster",
    "plot_reconstruction",
    "plot_residual",
    "plot_retina",
    "plot_scene",
]
