from . import griswold as griswold
from . import liu as liu
from . import singh_leonardsson as singh_leonardsson
from . import taylor_norris as taylor_norris
