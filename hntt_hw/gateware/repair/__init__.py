"""These components add repair data to video, in its stream layout, before the video is marked."""
