"""The keyed scheme for blocks. docs/format.md specifies what these cores compute."""
