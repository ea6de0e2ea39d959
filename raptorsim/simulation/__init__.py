"""Monte-Carlo experiments, their statistics and their store."""
