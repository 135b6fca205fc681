"""When next to nothing verifies: which key fits, and what ordinary thing was done to the picture."""
