"""Reads a service's own LSL output."""

import pylsl

from .service import PATIENCE_S, wait_until


class LslReader:
    def __init__(self, service, kind):
        query = f"type='{kind}' and starts-with(source_id,'eegsieve') and contains(source_id,'-{service.port}-')"
        (found,) = pylsl.resolve_bypred(query, timeout=PATIENCE_S)
        self._inlet = pylsl.StreamInlet(found, recover=False)
        self.info = self._inlet.info(PATIENCE_S)
        self._inlet.open_stream(PATIENCE_S)

    def take(self, count):
        """That many samples, and their stamps."""
        samples, stamps = [], []

        def pull():
            more, their_stamps = self._inlet.pull_chunk(0.05, count - len(samples))
            samples.extend(more)
            stamps.extend(their_stamps)
            return len(samples) == count

        wait_until(pull, f"{count} samples over LSL")
        return samples, stamps

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self._inlet.close_stream()
