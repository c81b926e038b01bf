"""Compiled code that runs in the real-time loop. It never enters Python, allocates, locks or waits."""
