"""The steps and ramps of a protocol, as the loop takes them."""
