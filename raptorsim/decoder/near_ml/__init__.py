"""The step after belief propagation has failed: elimination on erasures, and else ordered statistics."""
