"""The results that SzCORE has published on whole public corpora."""

from typing import Any

SOURCE = "github.com/esl-epfl/szcore"
_CHB, _SIENA, _TUSZ = "CHB-MIT", "Siena", "TUSZ"
# Patients, and the fewest recordings. The releases of TUSZ 2.0 differ by a few files.
_WHOLE = {_CHB: (23, 686), _SIENA: (14, 41), _TUSZ: (675, 7350)}
_OLDER, _NEWER = "59a50c2", "6960ca0"
_FILES = {_CHB: "chbmit", _SIENA: "siena", _TUSZ: "tuh"}
# The folder under results/, and the corpora that algorithms/*.yaml lists as training data.
_DETECTORS = {
    "SeizureTransformer": ("yujjio-seizure-transformer-latest", (_SIENA, _TUSZ)),
    "DeepSOZ-HEM": ("amruth1234-deepsoz-hem-v0-1-3", (_SIENA, _TUSZ)),
    "EventNet": ("ghcr-io-esl-epfl-eventnet-2024-latest", (_TUSZ,)),
    "Zhu's transformer": ("ghcr-io-esl-epfl-zhu-2023-latest", (_TUSZ,)),
    "DynaSD": ("ghcr-io-wojemann-dynasd-competition-latest", (_CHB,)),
    "He's random forest": ("yuxiaohe-eeg2-latest", (_CHB,)),
    "EEGWaveNet": ("ghcr-io-esl-epfl-eegwavenet-2021-latest", (_CHB,)),
    "Gotman 1982": ("ghcr-io-esl-epfl-gotman-1982-latest", ()),
}
_METRICS = ("sensitivity", "precision", "f1", "false_alarms_per_day")
# Each file's event_results, and the commit at which they were read.
_RESULTS = (
    (_CHB, "He's random forest", 0.995, 0.795, 0.851, 4.1, _NEWER),
    (_CHB, "DynaSD", 0.608, 0.199, 0.227, 23.5, _NEWER),
    (_CHB, "EEGWaveNet", 1.0, 0.069, 0.124, 116.8, _OLDER),
    (_CHB, "Gotman 1982", 0.913, 0.026, 0.049, 241.3, _OLDER),
    (_SIENA, "SeizureTransformer", 0.685, 0.883, 0.821, 1.2, _NEWER),
    (_SIENA, "DeepSOZ-HEM", 0.893, 0.798, 0.814, 2.1, _NEWER),
    (_SIENA, "EventNet", 0.587, 0.537, 0.517, 8.5, _OLDER),
    (_SIENA, "Zhu's transformer", 0.674, 0.473, 0.509, 15.6, _OLDER),
    (_SIENA, "DynaSD", 0.664, 0.124, 0.180, 80.2, _NEWER),
    (_SIENA, "He's random forest", 0.168, 0.299, 0.154, 8.8, _NEWER),
    (_SIENA, "EEGWaveNet", 0.858, 0.068, 0.120, 152.2, _OLDER),
    (_SIENA, "Gotman 1982", 0.986, 0.033, 0.063, 297.8, _OLDER),
    (_TUSZ, "SeizureTransformer", 0.573, 0.497, 0.636, 19.3, _NEWER),
    (_TUSZ, "DeepSOZ-HEM", 0.622, 0.431, 0.594, 37.1, _NEWER),
    (_TUSZ, "EventNet", 0.539, 0.432, 0.592, 28.4, _OLDER),
    (_TUSZ, "Zhu's transformer", 0.600, 0.392, 0.575, 50.5, _NEWER),
    (_TUSZ, "DynaSD", 0.335, 0.238, 0.352, 48.9, _NEWER),
    (_TUSZ, "Gotman 1982", 0.703, 0.114, 0.317, 249.5, _OLDER),
    (_TUSZ, "EEGWaveNet", 0.494, 0.133, 0.308, 137.7, _OLDER),
    (_TUSZ, "He's random forest", 0.019, 0.120, 0.070, 3.5, _NEWER),
)


def published_results(corpus: str, patients: int, recordings: int) -> list[dict[str, Any]]:
    """Empty unless so many patients and recordings are the whole corpus."""
    if corpus not in _WHOLE or patients < _WHOLE[corpus][0] or recordings < _WHOLE[corpus][1]:
        return []
    return [
        {"name": name, **dict(zip(_METRICS, values, strict=True))}
        | {"trained_on_it": corpus in _DETECTORS[name][1]}
        | {"source": f"results/{_DETECTORS[name][0]}/{_FILES[corpus]}.json at {commit}"}
        for of, name, *values, commit in _RESULTS
        if of == corpus
    ]
