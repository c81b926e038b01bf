"""The stimuli that are added to the nodes' inputs on each tick."""
