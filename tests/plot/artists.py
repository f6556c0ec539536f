"""Reading figures back."""

import numpy as np


def drawn(axes):
    """The lines and the shaded areas, by their label."""
    return {artist.get_label(): artist for artist in (*axes.lines, *axes.collections)}


def points(axes, label):
    return tuple(np.asarray(values) for values in drawn(axes)[label].get_data())
