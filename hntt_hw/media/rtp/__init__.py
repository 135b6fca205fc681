"""This package receives uncompressed video from the network, in RTP packets as RFC 4175 defines them."""
