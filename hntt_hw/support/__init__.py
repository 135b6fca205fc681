"""What every other package may use: errors, safe outputs, key files, the cache, progress and signals."""
