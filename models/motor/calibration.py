"""From cued runs to a personal profile, and an honest account of it."""

from collections.abc import Sequence

from .decoders import TangentDecoder
from .evaluation import folds, judge
from .profile import Profile
from .report import Report
from .runs import Cue, Run
from .series import extract

__all__ = ["Cue", "Report", "Run", "calibrate"]


def calibrate(runs: Sequence[Run]) -> tuple[Profile, Report]:
    """The profile is fitted to every cue. The report is of decoders that never saw the cues they were tested on."""
    session = extract(runs, TangentDecoder.extractor)
    held_out = folds(session)

    from .fitting import fit_tangent  # scikit-learn and pyRiemann take seconds to load

    outcomes = [outcome for fold in held_out for outcome in judge(fit_tangent(fold.fitted), fold.tested)]
    if sum(bool(each.cues) for each in session.series) > 1:
        tested_on = f"each of {len(held_out)} runs, left out of the fit in turn"
    else:
        tested_on = f"each of {len(held_out)} blocks of one run, left out in turn, which flatters a later sitting"
    profile = Profile(electrodes=session.electrodes, reference=session.reference, decoder=fit_tangent(session.series))
    return profile, Report.from_outcomes(outcomes, session, tested_on)
