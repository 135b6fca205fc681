"""The blocks of the paper's scheme. The keyed cores use some of them too."""
