"""What the compiled kernels share: compilation, vectors, elementary functions, random words."""
