"""Design and evaluate rateless codes for wireless links."""

import lazy_loader

from raptorsim.version import VERSION as __version__

# Each name of __init__.pyi is imported on first use, so that `raptorsim --help` need not wait for numba.
__getattr__, _, __all__ = lazy_loader.attach_stub(__name__, __file__)
__all__ += ["__version__"]
__dir__ = __all__.copy
