"""From gateware to bitstreams, and to measurements of speed and area."""
