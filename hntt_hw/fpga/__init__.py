"""All that is done with a core: tools, simulation, export, builds, and the link to a board."""
