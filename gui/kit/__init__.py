"""The colours, small widgets and plots from which all parts of the scope are built."""
