"""Individual-based simulation of partial migration, held against analytic theory.

The names in `__all__` are the public interface. Modules whose names start with an underscore are private.
"""

import lazy_loader as _lazy

__version__ = "0.3.0"

# The names are those of __init__.pyi. Each is imported on first use, so that `abm --help` waits for no library.
__getattr__, __dir__, __all__ = _lazy.attach_stub(__name__, __file__)
