"""The camera: from a sensor's pins, through the keyed embedder, to an Ethernet PHY's."""
