from . import griswold as griswold, liu as liu, singh_leonardsson as singh_leonardsson, taylor_norris as taylor_norris
