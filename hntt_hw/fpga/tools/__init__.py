"""External tools: finding them, running them, and caching what they make."""
