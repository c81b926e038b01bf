"""The compiled half of the driver, which runs in the real-time loop."""
