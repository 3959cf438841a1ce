"""What only old files need: models of formats 1 and 2, configs with their keys, and black boxes.

Those models judge each frame on its own. Each module here belongs to the layer that calls it.
"""
