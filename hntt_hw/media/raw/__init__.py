"""Frames that have no header, as capture APIs deliver them: their layouts, and the names that tools give those."""
