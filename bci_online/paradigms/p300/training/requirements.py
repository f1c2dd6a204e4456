"""Which markers are labelled flashes, and how many training needs. It imports no scikit-learn."""

from collections import Counter
from collections.abc import Mapping, Sequence

from bci_online.decoding.trials import is_bad_annotation
from bci_online.errors import BciError
from bci_online.paradigms.p300.markers import LabelledFlash, find_flashes
from bci_online.signals.recording import Recording
from bci_online.speller.settings import MIN_SELECTIONS

MIN_TARGETS = 10


def choose_flash_codes(
    recordings: Sequence[Recording], codes: Mapping[str, str] | None, warnings: list[str]
) -> dict[str, str]:
    """Return the map from other programs' markers to "target" and "nontarget".

    It is `codes`, or empty, if the recordings then have labelled flashes. Otherwise, if exactly two
    markers are frequent and one is at most half as common, that one is taken as the target. Raise
    `BciError` if no flash can be labelled.
    """
    found = Counter(marker.text for recording in recordings for marker in recording.markers)
    common = [(text, count) for text, count in found.most_common() if count >= MIN_TARGETS]
    common = [(text, count) for text, count in common if not is_bad_annotation(text)]
    labelled = any(find_flashes(recording.markers, codes or {}) for recording in recordings)
    if labelled:
        return dict(codes or {})
    if not codes and len(common) == 2 and common[0][1] >= 2 * common[1][1]:
        (usual, _), (rare, _) = common
        warnings.append(
            f"The rarer marker '{rare}' is taken as the target, and '{usual}' as the non-target. "
            "--classes sets them."
        )
        return {usual: "nontarget", rare: "target"}
    seen = ", ".join(f"{text} ({count})" for text, count in found.most_common(6)) or "none"
    raise BciError(
        "class_missing",
        "No flash has a label. That takes markers such as 'select 36 7' before the flashes, or "
        f"target and nontarget; --classes maps others to those two. The markers are: {seen}.",
    )


def require_enough_flashes(
    flashes: Sequence[tuple[int, LabelledFlash]], explanation: str = ""
) -> None:
    """Raise `BciError` if the (run, flash) pairs hold too few selections or flashes of a class.

    `explanation` goes into the message.
    """
    targets = [(run, flash.selection) for run, flash in flashes if flash.is_target]
    others, selections = len(flashes) - len(targets), len(set(targets))
    spelled = all(flash.selection >= 0 for _, flash in flashes)
    if not flashes and explanation:
        raise BciError(
            "too_few_trials",
            f"No flash is left to learn from. {explanation} Mend that, and record again.",
        )
    if spelled and selections < MIN_SELECTIONS:
        lack = f"{selections} selections with a target, and {MIN_SELECTIONS} are needed"
    elif min(len(targets), others) < (MIN_SELECTIONS if spelled else MIN_TARGETS):
        lack = f"{len(targets)} target and {others} other flashes"
    else:
        return
    raise BciError(
        "too_few_trials", f"Too few trials: {lack}. {f'{explanation} '.lstrip()}Record more."
    )
