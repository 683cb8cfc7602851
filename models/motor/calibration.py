"""From cued runs to a personal profile, and an honest account of it."""

from collections.abc import Callable, Sequence

from .decoders import Decoder, TangentDecoder
from .evaluation import Fold, check_enough_cues, folds, judge
from .profile import Profile
from .report import Report
from .runs import Cue, Run
from .series import Series, Session, extract

__all__ = ["Cue", "Report", "Run", "calibrate"]


def calibrate(runs: Sequence[Run]) -> tuple[Profile, Report]:
    """The profile is fitted to every cue. The report is of decoders that never saw the cues they were tested on."""
    session = extract(runs, TangentDecoder.extractor)
    check_enough_cues(session)
    held_out = folds(session.series)

    from .fitting import fit_tangent  # scikit-learn and pyRiemann take seconds to load

    return fit_and_test(session, held_out, fit_tangent)


def fit_and_test(
    session: Session, held_out: Sequence[Fold], fit: Callable[[list[Series]], Decoder]
) -> tuple[Profile, Report]:
    outcomes = [outcome for fold in held_out for outcome in judge(fit(fold.fitted), fold.tested)]
    tested = sum(len(fold.tested) for fold in held_out)
    if len(session.series) > 1:
        tested_on = f"{tested} of {len(session.series)} runs, by decoders not fitted to them"
    else:
        tested_on = "blocks of one run, by decoders not fitted to them; a second run would be a harder test"
    profile = Profile(electrodes=session.electrodes, reference=session.reference, decoder=fit(session.series))
    return profile, Report.from_outcomes(outcomes, session, tested_on)
