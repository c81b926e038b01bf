"""The census of attractors: which state each trial of a sweep has reached, judged from its last spike times.

It takes three separate steps. `features` describes each trial by numbers that the network's `symmetry` leaves
unchanged, `grouping` collects the trials of one point whose features agree, and `matching` follows the groups from
point to point. `census` joins the steps. This is the "featurize and group" method of Datseris, Rossi and Wagemakers,
Chaos 33, 073151 (2023).
"""
