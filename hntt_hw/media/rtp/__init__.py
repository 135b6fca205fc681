"""Uncompressed video over the network (RFC 4175): session descriptions, packets and the socket."""
