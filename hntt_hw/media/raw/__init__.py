"""This package reads frames that have no header, as capture APIs deliver them, and knows the formats' names."""
