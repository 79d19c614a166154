"""Multi-Scale Path Divergence.

The names listed in `__init__.pyi` are the public library; the submodules are internal and may
change. The names load on first use, so that `import mspd` costs nothing.
"""

import lazy_loader

__version__ = "0.4.0"
__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
