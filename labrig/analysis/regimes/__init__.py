"""The code that names the regime from the latest spikes, and follows it through a run."""
