"""The Methods of a paper, written from what a file holds. A key that has no sentence yet is listed as it is."""
