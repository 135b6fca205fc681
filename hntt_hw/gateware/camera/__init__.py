"""The camera design takes video from a sensor, marks it with the keyed embedder, and sends it over Ethernet."""
