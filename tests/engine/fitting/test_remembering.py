import gc
import weakref
from dataclasses import replace

import numpy as np

from engine.fitting.remembering import once_per_log


def test_a_result_is_kept_for_its_own_log_and_goes_with_it(workshop_log):
    arrivals = once_per_log(lambda log: np.array(log.records["arrival"]))
    shorter = replace(workshop_log, records=workshop_log.records[:10])
    assert arrivals(shorter) is arrivals(shorter)
    assert (len(arrivals(shorter)), len(arrivals(workshop_log))) == (10, len(workshop_log.records))
    kept = weakref.ref(arrivals(shorter))
    del shorter
    gc.collect()
    assert kept() is None
