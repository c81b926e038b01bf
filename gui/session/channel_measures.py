"""Each channel's measures over the part of the traces that is being looked at."""

from labrig.recording.segment import Segment, measure_between

from .feed import Picture, TraceFeed
from .present import present_start_s


def measure_stretch(feed: TraceFeed, picture: Picture, following: bool) -> Segment | None:
    """Measure the present while `following`. Otherwise measure the picture, or the end of a very long one."""
    if not following:
        return measure_between(picture.samples, picture.start_s, picture.stop_s, feed.longest_step_s)
    samples = feed.recent()
    now_s = samples.span_s[1]
    return measure_between(
        samples, present_start_s(feed, samples._settings, now_s), now_s, feed.longest_step_s
    )
