"""A script with no __main__ guard, which the processes of its pool run again."""

import multiprocessing

import trustvar
from models import Squares


class Pooled(Squares):
    def __init__(self, method):
        super().__init__()
        with multiprocessing.get_context(method).Pool(1) as pool:
            assert pool.apply(abs, [-2]) == 2


trustvar.serve(Pooled)
