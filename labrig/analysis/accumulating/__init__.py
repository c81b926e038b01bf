"""The compiled code that sees every sample, and the running sums that it keeps in bounded memory."""
