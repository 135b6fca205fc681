"""The design that goes on a board: a serial link, a self-test and one embedder."""
