"""Comparing trials that start at random with the reference's, which start elsewhere."""

import numpy as np


def distance_to_nearest(trials, reference_trials):
    """Return how far each trial lies from the nearest of the reference's, in its largest difference.

    A multistable network may settle in any of the regimes that the reference found.
    """
    differences = abs(np.asarray(trials)[:, None] - reference_trials)
    return differences.reshape(*differences.shape[:2], -1).max(axis=-1).min(axis=-1)


def share_tolerance(share, *counts):
    """Return three standard errors of the difference between shares that were counted in samples of these sizes."""
    return 3 * np.sqrt(share * (1 - share) * sum(1 / count for count in counts))
