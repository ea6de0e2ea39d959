"""The search for degree distributions and for the fractions of an ensemble."""
