"""Couple analog FitzHugh-Nagumo generators in a real-time software loop."""

import pkgutil

# After a plain install, the checkout's own folder hides the mapped sub-packages without this.
__path__ = pkgutil.extend_path(__path__, __name__)
