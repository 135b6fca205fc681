"""Image and video files. `readers` list and decode all that a file holds, and `writers` store it again."""
