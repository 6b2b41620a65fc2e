"""Recognises unsupported formats, so that the error names the format instead of some bad cell in it."""

import re

from stream_dsssp.errors import InputError

OSM_PBF = re.compile(rb"\0\0\0.\n\tOSMHeader", re.DOTALL)
_EXPORT = "export its edges as CSV"
_FOREIGN = {
    rb"\xd0\xcf\x11\xe0": "an old or encrypted Excel workbook; save it as .xlsx or CSV",
    rb"PK\x03\x04.{26}mimetypeapplication/vnd\.oasis": "an OpenDocument file; save it as .xlsx or CSV",
    rb"\x28\xb5\x2f\xfd": "compressed with zstd; unpack it, or use gzip, bzip2 or xz",
    rb"\x04\x22\x4d\x18": "compressed with LZ4; unpack it, or use gzip, bzip2 or xz",
    rb".{257}ustar(\x00| +\x00)": "a tar archive; unpack it first",
    rb"7z\xbc\xaf": "a 7-Zip archive; unpack it first",
    rb"Rar!\x1a": "a RAR archive; unpack it first",
    rb"\0\0\x27\x0a\0\0": f"an ESRI shapefile, which is not read; save it as GeoJSON, or {_EXPORT}",
    rb"SQLite format 3\0": f"an SQLite database or a GeoPackage, which is not read; {_EXPORT}",
    rb"ARROW1\0": "an Arrow (Feather) file, which is not read; save it as Parquet or CSV",
    rb"\x89HDF\r\n": f"an HDF5 file, which is not read; {_EXPORT}",
    rb"MATLAB \d\.\d MAT-file": f"a MATLAB file, which is not read; {_EXPORT}",
    rb"\x93NUMPY": "a NumPy array, which is not read; write it with numpy.savetxt",
    rb"\x80[\x04\x05]\x95|\x80[\x02\x03]c\w": f"a Python pickle, which is not read; {_EXPORT}",
    rb"%PDF-\d": "a PDF document, which is not read",
    rb"version https://git-lfs": "a Git LFS pointer; fetch the file itself with git lfs pull",
}
_FOREIGN_GRAPHS = {
    rb"(%[^\n]*+\s*+)*+\*(vertices|network)\s": "a Pajek network",
    rb"(//[^\n]*+\s*+|/\*.*?\*/\s*+)*+(strict\s+)?(di)?graph(\s+(\"[^\"]*\"|[^\s\[]+))?\s*\{": "Graphviz DOT",
    rb"(<[?!][^>]*+>\s*+)*+<gexf\b": "GEXF",
    rb"(<[?!][^>]*+>\s*+)*+<html\b": "a web page",
    rb"NAME\s*:.*\nDIMENSION\s*:": "TSPLIB",
    rb"\?SNDlib": "SNDlib's own format",
    rb"33D32945 STP": "SteinLib's STP",
    rb"LEDA\.GRAPH": "a LEDA graph",
    rb"nodedef>": "GUESS GDF",
    rb"dl\s+n\s*=": "UCINET DL",
    rb"(;[^\n]*+\s*+)*+\[(TITLE|JUNCTIONS|RESERVOIRS|TANKS|PIPES|OPTIONS)\]\s*[\n;]": (
        "an EPANET or SWMM .inp file"
    ),
    rb"([^\n]*\n){0,8}?\s*OSPF(v3)? (Router with ID|(link state )?database, area|Process \d+ with)": (
        "an OSPF database dump"
    ),
}
_XML_ROOT = rb"(<[?!][^>]*+>\s*+)*+<"
# A format is recognised if all of its patterns match in the start of the document.
_FOREIGN_FEEDS = (
    ("Waze's CIFS", (rb'"incidents?"\s*:\s*[\[{]', rb'"(polyline|starttime)"\s*:')),
    ("Waze's CIFS", (rb"^" + _XML_ROOT + rb"incidents\b",)),
    ("Open511", (rb'"events"\s*:\s*\[', rb'"(jurisdiction_url|geography|headline)"\s*:')),
    ("Open511", (rb"^" + _XML_ROOT + rb"open511\b",)),
    ("ArcGIS JSON (ask its server for f=geojson)", (rb'"geometryType"\s*:\s*"esri',)),
    ("ArcGIS JSON (ask its server for f=geojson)", (rb'"features"\s*:\s*\[\s*\{', rb'"attributes"\s*:\s*\{')),
    ("DATEX II", (rb'datex2\.eu/schema|[<:"](d2LogicalModel|situationPublication\w*|situationRecord)\b',)),
    ("XML", (rb"^" + _XML_ROOT + rb"\w+[\w:]*(\s+[\w:]+=|>\s*<)", rb"<\?xml|xmlns")),
)
_READ_FEED = re.compile(rb'"op"\s*:|"type"\s*:\s*"Feature(Collection)?"')


def refuse_foreign_bytes(head: bytes) -> None:
    for magic, kind in _FOREIGN.items():
        if re.match(magic, head, re.DOTALL):
            raise InputError(f"this is {kind}")


def refuse_foreign_graph(opening: bytes) -> None:
    for start, kind in _FOREIGN_GRAPHS.items():
        if re.match(start, opening, re.DOTALL | re.IGNORECASE):
            raise InputError(f"this is {kind}, which is not read; export the graph as GraphML or CSV")


def refuse_foreign_feed(opening: bytes) -> None:
    if opening[:1] not in (b"{", b"<") or _READ_FEED.search(opening):
        return
    for kind, signs in _FOREIGN_FEEDS:
        if all(re.search(sign, opening) for sign in signs):
            raise InputError(f"this is {kind}, which is not read; a road feed must be GeoJSON or WZDx")
