import numpy as np

from eegsieve.dsp.chunk import Chunk
from eegsieve.dsp.cleaners.kalman import KalmanCleaner
from eegsieve.dsp.montage import Montage


def test_brain_signal_that_a_resting_lead_picks_up_is_not_subtracted():
    cleaner = KalmanCleaner(Montage.from_labels(["Fz", "EOG"], 256))
    data = np.outer([1, 0.3], np.random.default_rng(0).normal(0, 15, 20 * 256))
    cleaned = [cleaner.process(Chunk.from_array(hop)).data for hop in np.hsplit(data, 20 * 16)]
    assert np.hstack(cleaned[-16:])[0].std() > 0.98 * data[0, -256:].std()
