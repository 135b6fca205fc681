"""Both schemes on whole frames, quickly. The tests compare all of this with `model`."""
