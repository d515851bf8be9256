"""The four papers, one module each: `taylor_norris`, `griswold`, `liu` and `singh_leonardsson`.

Their formulas use nothing of the simulator, so they are an independent check on it.
"""

import lazy_loader as _lazy

__getattr__, __dir__, __all__ = _lazy.attach_stub(__name__, __file__)
