"""Read the cleaned EEG from `eegsieve serve --lsl-out`. Needs mne-lsl. Usage: python read_lsl.py"""

import time

from mne_lsl.stream import StreamLSL

stream = StreamLSL(bufsize=2, name="eegsieve").connect(timeout=30)
while stream.n_new_samples < stream.n_buffer:
    time.sleep(0.1)
data_uv, timestamps = stream.get_data()
for name, rms_uv in zip(stream.ch_names, data_uv.std(axis=1), strict=True):
    print(f"{name}: {rms_uv:.1f} uV")
stream.disconnect()
