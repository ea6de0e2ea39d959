"""The one decoder, for every code: a frame in each vector lane, or one frame across them."""
