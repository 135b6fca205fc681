"""Digital Negative (DNG): the parts that its reader and its writer are made of."""
