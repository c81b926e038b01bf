"""Recordings: writing one as a run goes, and reading labrig's own or imported ones in bounded memory."""
