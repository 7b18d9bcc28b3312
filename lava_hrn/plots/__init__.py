"""Pictures. Each function draws on an `ax`, by default the current one, and returns it."""

from lava_hrn.plots.accuracy import plot_accuracy, plot_confusion
from lava_hrn.plots.dynamics import plot_convergence, plot_membrane, plot_raster
from lava_hrn.plots.figures import overview
from lava_hrn.plots.films import film_file, plot_paths
from lava_hrn.plots.images import (
    plot_layers,
    plot_object,
    plot_reconstruction,
    plot_residual,
    plot_retina,
    plot_scene,
)
from lava_hrn.plots.learning import learning_overview, plot_templates
from lava_hrn.plots.network import plot_network
from lava_hrn.plots.tracks import plot_confidence, plot_map, plot_trajectory, track_overview

__all__ = [
    "film_file",
    "learning_overview",
    "overview",
    "plot_accuracy",
    "plot_confidence",
    "plot_confusion",
    "plot_convergence",
    "plot_layers",
    "plot_map",
    "plot_membrane",
    "plot_network",
    "plot_object",
    "plot_paths",
    "plot_raster",
    "plot_reconstruction",
    "plot_residual",
    "plot_retina",
    "plot_scene",
    "plot_templates",
    "plot_trajectory",
    "track_overview",
]
