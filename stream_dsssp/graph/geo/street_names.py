"""Matches a feed's street name to the map's, allowing for abbreviations and missing accents."""

import unicodedata
from collections.abc import Sequence

import numpy as np

from stream_dsssp.graph.columns.names import words
from stream_dsssp.graph.geo.pieces import Mask, Pieces

_SHORT_FORMS = {
    **{"st": "street", "rd": "road", "ave": "avenue", "av": "avenue", "blvd": "boulevard", "ln": "lane"},
    **{"dr": "drive", "hwy": "highway", "n": "north", "e": "east", "s": "south", "w": "west"},
}
_COMMON_WORDS = frozenset(_SHORT_FORMS.values())


def on_street(pieces: Pieces, names: Sequence[str], street: str | None) -> Mask:
    """The pieces whose names come closest to `street`, or to any of several that `;` separates."""
    if not street:
        return np.zeros(len(pieces), np.bool_)
    known = {code: _words(names[code]) for code in np.unique(pieces.names).tolist() if code >= 0}
    meant = []
    for wanted in map(_words, street.split(";")):
        likeness = {
            code: len(name & wanted) / len(name | wanted)
            for code, name in known.items()
            if name and _is_alike(name, wanted)
        }
        meant += [code for code, share in likeness.items() if share == max(likeness.values())]
    return np.isin(pieces.names, meant)


def _is_alike(one: frozenset[str], other: frozenset[str]) -> bool:
    shorter, longer = sorted((one - _COMMON_WORDS, other - _COMMON_WORDS), key=len)
    return one == other or (bool(shorter) and shorter <= longer)


def _words(name: str) -> frozenset[str]:
    bare = "".join(sign for sign in unicodedata.normalize("NFKD", name) if not unicodedata.combining(sign))
    return frozenset(_SHORT_FORMS.get(word, word) for word in words(bare))
