"""Multi-edge density evolution. Knows nothing of finite length."""
