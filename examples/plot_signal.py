"""Plot five seconds of cleaned EEG, and save it as eeg.png. Needs matplotlib. Usage: python plot_signal.py [URL]"""

import sys
from itertools import islice

import matplotlib.pyplot as plt
import numpy as np

from eegsieve import Client

SPACING_UV = 100

blocks = list(islice(Client(*sys.argv[1:]).blocks(), 5 * 16))
data = np.hstack([block.data for block in blocks])
times_s = np.hstack([(block.index + np.arange(block.data.shape[1])) / block.rate_hz for block in blocks])
offsets_uv = -SPACING_UV * np.arange(len(data))

plt.plot(times_s, data.T + offsets_uv, linewidth=0.7)
plt.yticks(offsets_uv, blocks[0].channels)
plt.xlabel(f"Seconds. Channels are {SPACING_UV} µV apart.")
plt.savefig("eeg.png")
plt.show()
