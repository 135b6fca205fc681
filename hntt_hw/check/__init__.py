"""The one verdict, and all that uses it."""
