"""The objects that control a run. The command line, the scope and scripts all go through them."""
