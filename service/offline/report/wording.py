"""What was done and what came of it, in sentences: for a paper's methods, and for the terminal."""

from collections.abc import Sequence

from ....acquisition.intake.labels import listed
from ....dsp.filters import LOW_PASS_ORDER, high_pass_order
from ....dsp.provenance import Provenance, Step
from ...pipeline.catalogue import CATALOGUE
from ..cleaning import Quality

_REFERENCES = {
    "average": "to the average of the usable EEG channels",
    "laplacian": "to the mean of each electrode's usable neighbours (Hjorth 1975)",
    "bipolar": "as bipolar pairs",
}


def methods_paragraph(provenance: Provenance, quality: Quality) -> str:
    notches = _joined([f"{hz:g}" for hz in provenance.notch_hz])
    sentences = [
        f"The EEG was processed with eegsieve {provenance.version}.",
        f"It was filtered with causal Butterworth filters: a high-pass at {provenance.highpass_hz:g} Hz (order "
        f"{high_pass_order(provenance.highpass_hz)}), a low-pass at {provenance.lowpass_hz:g} Hz "
        f"(order {LOW_PASS_ORDER}) and " + (f"notches at {notches} Hz." if notches else "no notch."),
        *(_step(step, is_first=not number) for number, step in enumerate(provenance.steps)),
    ]
    if provenance.rereference:
        kind = provenance.rereference.partition(":")[0].strip().lower()
        sentences.append(f"The result was re-referenced {_REFERENCES[kind]}.")
    given = [name for name, fault in quality.bad_channels.items() if fault == "marked"]
    found = [name for name in quality.bad_channels if name not in given]
    if given:
        sentences.append(f"{_joined(given)} had been marked as bad beforehand, and took no part in the cleaning.")
    sentences.append(
        "Signal that was flat, saturated, disconnected, or dominated by mains hum or lasting noise was detected "
        f"automatically: {quality.bad_s:.1f} s of {quality.duration_s:.1f} s were annotated as bad, and "
        f"{len(found) or 'none'} of the {_counted(quality.channels, 'channel')} "
        f"{'were' if len(found) > 1 else 'was'} found to be bad{f' ({_joined(found)})' if found else ''}."
    )
    return " ".join(sentences)


def outcome(qualities: Sequence[Quality]) -> str:
    """Such as `83 s, of which 12% was repaired and 0% is marked bad; no bad channel`."""
    duration_s = sum(quality.duration_s for quality in qualities)
    repaired = share_text(sum(quality.repaired_s for quality in qualities) / duration_s)
    bad = share_text(sum(quality.bad_s for quality in qualities) / duration_s)
    names = [name for quality in qualities for name in quality.bad_channels]
    channels = _counted(len(names), "bad channel") + (f" ({listed(names)})" if names and len(qualities) == 1 else "")
    length = f"{duration_s:.0f} s" if duration_s < 600 else f"{duration_s / 60:.0f} min"
    return f"{length}, of which {repaired} was repaired and {bad} is marked bad; {channels}"


def share_text(share: float) -> str:
    """A little is not rounded to none."""
    return "<1%" if 0 < share < 0.005 else f"{share:.0%}"


def summary_line(qualities: Sequence[Quality], method: str, place: object, skipped: int = 0) -> str:
    done_before = f", {skipped} of them in an earlier run" if skipped else ""
    return f"Cleaned {_counted(len(qualities), 'file')} with {method} into {place}{done_before}: {outcome(qualities)}."


def _step(step: Step, *, is_first: bool) -> str:
    method = CATALOGUE[step.name]
    details = [
        method.citation,
        ", ".join(str(step).split(":")[1:]),
        step.model and f"model SHA-256 {step.model_sha256}",
    ]
    summary = f"It {method.summary[0].lower()}{method.summary[1:]}"
    bracket = "; ".join(filter(None, details))
    opening = "Artifacts were removed with" if is_first else "That was followed by"
    return " ".join(filter(None, [f"{opening} the method {method.title} ({bracket}).", summary, method.departure]))


def _counted(count: int, noun: str) -> str:
    return f"{count or 'no'} {noun}{'s' * (count > 1)}"


def _joined(words: Sequence[str]) -> str:
    return f"{', '.join(words[:-1])} and {words[-1]}" if len(words) > 1 else "".join(words)
