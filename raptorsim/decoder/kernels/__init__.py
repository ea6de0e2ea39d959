"""The decoder's compiled loops, and the arrays that they work on. They check no bounds."""
