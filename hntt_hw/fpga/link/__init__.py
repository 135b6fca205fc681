"""The host's end of the serial link and of the network."""
