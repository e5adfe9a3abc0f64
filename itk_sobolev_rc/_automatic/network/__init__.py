"""The network that finds objects: its layers, its inputs, and how it is run on planes and volumes."""
