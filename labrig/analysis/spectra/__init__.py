"""The power spectrum and the autocorrelation, which are added up segment by segment."""
