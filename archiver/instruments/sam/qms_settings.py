"""Checks an [experiment.qms] table before any data are read."""

from collections.abc import Mapping, Sequence
from typing import Any

from archiver.errors import ArchiverError
from archiver.instruments.sam.model import MASSES, SPECTRA, InputFile
from archiver.instruments.sam.qms.mixing import ARGON_TO_NITROGEN
from archiver.instruments.sam.qms.readings import Region, require_apart, require_forward
from archiver.release.manifest import Release

Settings = Mapping[str, Any]
Keys = tuple[str | int, ...]

_NEEDS = {
    "saturation": "detector",
    "uncertainty_equation": "detector",
    "version": "detector",
    "background": "detector",
    "temperatures": "detector",
    "tuning": "detector",
    "analysis": "background",
    "calibration": "background",
}
_EXAMPLES = {
    "detector": 'detector = "EM1"',
    "background": "background = { regions = [[start, stop]] }",
}


def check_settings(
    release: Release, qms: Settings, sources: Sequence[InputFile], keys: Keys
) -> None:
    for key, needed in _NEEDS.items():
        if key in qms and needed not in qms:
            mend = f"Add {_EXAMPLES[needed]} to [experiment.qms]."
            raise release.error(f"{key} needs a {needed}", *keys, key, mend=mend)
    given = {source.key.descriptor for source in sources}
    if qms and given.isdisjoint(SPECTRA):
        mend = "Add a MASSXXX or BANDXXX table, of level 0 or 1A, to its files."
        raise release.error("the experiment has no spectra to reduce", *keys, mend=mend)
    detector, background = qms.get("detector"), qms.get("background", {})
    if isinstance(detector, Mapping) and not _is_detector(set(detector)):
        mend = "Give a and b, or else fit, with any ratio and region."
        raise release.error("is neither coefficients nor a fit", *keys, "detector", mend=mend)
    uses_masses: dict[Keys, bool] = {
        ("detector",): isinstance(detector, Mapping) and "fit" in detector,
        ("background", "tracer"): "tracer" in background,
        **{(key,): key in qms for key in ("analysis", "calibration", "tuning")},
    }
    for place, is_used in uses_masses.items():
        if is_used and MASSES not in given:
            mend = "Add a MASSXXX table, of level 0 or 1A, to its files."
            raise release.error("needs mass spectra, not only bands", *keys, *place, mend=mend)
    if background:
        _check_background(release, background, (*keys, "background"))
    if calibration := qms.get("calibration"):
        regions = [calibration["region"]]
        _check_regions(release, regions, background["regions"], (*keys, "calibration", "region"))
    if analysis := qms.get("analysis"):
        _check_analysis(release, analysis, background["regions"], (*keys, "analysis"))


def _is_detector(keys: set[str]) -> bool:
    return keys == {"a", "b"} or ("fit" in keys and keys.isdisjoint({"a", "b"}))


def _check_background(release: Release, background: Settings, keys: Keys) -> None:
    _check_regions(release, background["regions"], [], (*keys, "regions"))
    models = {background.get("model"), background.get("alternative")}
    is_traced = "tracer" in {*models, *background.get("by_mass", {}).values()}
    if is_traced and "tracer" not in background:
        raise release.error("the tracer model has no tracer", *keys, mend="Add tracer = 39.")
    for key in ("tracer", "tracer_window"):
        if key in background and not is_traced:
            mend = 'Set model = "tracer" or alternative = "tracer", or leave it out.'
            raise release.error("no model uses a tracer", *keys, key, mend=mend)


def _check_analysis(
    release: Release, analysis: Settings, background: Sequence[Region], keys: Keys
) -> None:
    _check_regions(release, analysis["regions"], background, (*keys, "regions"))
    isotopes = analysis.get("isotopes", {})
    if not (isotopes or analysis.get("mixing_ratios", True)):
        mend = 'Add isotopes = { "36Ar/38Ar" = [36, 38] }, or leave mixing_ratios out.'
        raise release.error("the analysis asks for no result", *keys, mend=mend)
    has_gases = analysis.get("mixing_ratios", True)
    needs = {
        "constants": (has_gases, "the mixing ratios"),
        "constants_from": (has_gases, "the mixing ratios"),
        "constants_source": ("constants" in analysis, "constants"),
        "isotope_method": (isotopes, "isotopes"),
    }
    for key, (is_met, needed) in needs.items():
        if key in analysis and not is_met:
            raise release.error(f"has no effect without {needed}", *keys, key, mend="Leave it out.")
    if ARGON_TO_NITROGEN in isotopes:
        cause = f"{ARGON_TO_NITROGEN} comes with the mixing ratios, as it needs their calibration"
        raise release.error(cause, *keys, "isotopes", mend="Leave it out, or rename it.")


def _check_regions(
    release: Release, regions: Sequence[Region], background: Sequence[Region], keys: Keys
) -> None:
    """Refuse reversed regions, and any that overlap a background region."""
    try:
        for region in regions:
            require_forward(region)
        for group in [[region, *background] for region in regions] if background else [regions]:
            require_apart(group)
    except ArchiverError as error:
        raise release.error(error.cause, *keys, mend=error.mend) from None
