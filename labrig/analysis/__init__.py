"""The measures. One code serves the live loop, files and sweeps, in bounded memory."""
