"""These cores implement the keyed scheme on 4×4 blocks. docs/format.md specifies what they compute."""
