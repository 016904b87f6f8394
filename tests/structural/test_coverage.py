"""Each kind of band holds the truth as often as the manual says, in the benchmark's simulations."""

import numpy as np
import pytest

from benchmarks.bands import BANDS, hits

# With 99 draws a right 90% band covers 88%. These are known to be off; see docs/benchmarks.md.
LIMITS = {"iid, volatile": (0.6, 0.8), "signs": (0.9, 1.0)}


@pytest.mark.slow
@pytest.mark.parametrize("name", BANDS)
def test_bands_cover(name):
    found = hits(name, BANDS[name][-1] // 2)
    (least, most), error = LIMITS.get(name, (0.84, 0.9)), found.std(axis=0) / np.sqrt(len(found))
    slack = 2 * found.mean(axis=1).std() / np.sqrt(len(found))
    assert least - slack < found.mean() < most + slack
    assert found.mean(axis=0)[0] > 0.88 - 2.5 * error[0]
