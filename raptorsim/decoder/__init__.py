"""The receiver: belief propagation for every code. It knows nothing of channels."""
