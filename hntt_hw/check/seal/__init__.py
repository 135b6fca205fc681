"""C2PA Content Credentials that vouch for a check, for people who have no key."""
