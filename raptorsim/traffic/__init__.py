"""A link over time: packets, slots and late feedback."""
