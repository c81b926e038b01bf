"""One tick: read the voltages, couple the nodes, and limit the outputs."""
