"""Tells recordings other than SigMF by their content, and names the kinds that are not read.

Each sign is long, or is checked further, so that raw IQ does not show it by chance.
"""

from __future__ import annotations

import re
import zlib
from pathlib import Path

from . import arrays, file_meta, wav
from .base import Recording

HEAD_BYTES = 4096
_CONVERT = "convert it to SigMF, WAV, .npy or raw IQ"
_UNPACK = "unpack it, or name it .sigmf, .sigmf.gz, .sigmf.xz or .sigmf.zip if it is SigMF"
_RESAVE = "save it again with -v7"
_AS_NPY = "save the array with numpy.save"
_SIGNS = [
    (rb"MATLAB 7\.\d", "a MATLAB 7.3 file (HDF5)", _RESAVE),
    (rb"(.{512})?\x89HDF\r\n\x1a\n", "an HDF5 file", _CONVERT),
    (rb"PK\x03\x04.{26}[^\0]{1,200}\.npy", "a NumPy .npz archive", _AS_NPY),
    (rb"PK\x03\x04.[\0\x03]..[\0\x08\x09\x0c\x0e\x5d]\0", "a zip archive", _UNPACK),
    (rb".{257}ustar(\x0000|  \0)", "a tar archive", _UNPACK),
    (rb"\xfd7zXZ\0", "compressed with xz", _UNPACK),
    (rb"BZh[1-9]1AY&SY", "compressed with bzip2", "unpack it"),
    (rb"\x28\xb5\x2f\xfd[\0-\x07\x20-\x27\x40-\x47\x60-\x67\x80-\x87\xa0-\xa7\xc0-\xc7\xe0-\xe7]",
     "compressed with Zstandard", "unpack it"),
    (rb"\x04\x22\x4d\x18[\x40-\x7f][\x40\x50\x60\x70]", "compressed with LZ4", "unpack it"),
    (rb"7z\xbc\xaf\x27\x1c", "a 7z archive", "unpack it"),
    (rb"Rar!\x1a\x07", "a RAR archive", "unpack it"),
    (rb"fLaC[\0\x80]\0\0\x22", "a FLAC file", _CONVERT),
    (rb"OggS\0\x02", "an Ogg file", _CONVERT),
    (rb"ID3[\x02-\x04]\0.\0[\0-\x7f]{3}[A-Z]{3}", "an MP3 file", _CONVERT),
    (rb"\0\0\0.ftyp", "an MP4 file", _CONVERT),
    (rb"FORM....AIF[FC]", "an AIFF file", _CONVERT),
    (rb"caff\0\x01\0\0", "a CAF file", _CONVERT),
    (rb"\.snd\0\0", "an AU file", _CONVERT),
    (rb"riff\x2e\x91\xcf\x11", "a Wave64 file", _CONVERT),
    (rb"RIFF....[A-Z]{3}[A-Z ]", "a RIFF file other than WAV", _CONVERT),
    (rb"BLUE(EEEI|IEEE)", "a Midas BLUE file", _CONVERT),
    (rb"TDSm.\0\0\0", "a TDMS file", _CONVERT),
    (rb"\{TYPE: ?SM", "a Rohde & Schwarz waveform", _CONVERT),
    (rb"ZIQ_[\0\x01][\x08\x10\x20]", "a SatDump ZIQ file", _CONVERT),
    (rb"ZIQ2", "a SatDump ZIQ2 file", _CONVERT),
    (rb"RSASIQHT|Tektronix RSA|<DataFile offset=", "a Tektronix recording", _CONVERT),
    (rb"(\xd4\xc3|\x4d\x3c)\xb2\xa1\x02\0|\xa1\xb2(\xc3\xd4|\x3c\x4d)\0\x02",
     "a pcap file", _CONVERT),
    (rb"\n\r\r\n....(\x4d\x3c\x2b\x1a|\x1a\x2b\x3c\x4d)", "a pcapng file", _CONVERT),
    (rb"SIMPLE  = ", "a FITS file", _CONVERT),
    (rb"PAR1\x15[\0\x04]", "a Parquet file", _CONVERT),
    (rb"\x80[\x02-\x05].{1,60}numpy", "a Python pickle", _AS_NPY),
    (rb"\x89PNG\r\n", "a PNG picture", "name a recording"),
    (rb"ULog\x01\x12\x35", "a PX4 flight log", "name a recording"),
]  # fmt: skip
#: This one is so short that it counts only in a file named .mat.
_MATLAB_4 = re.compile(
    rb".{12}([\0\x01]\0\0\0[\x02-@]\0\0\0|\0\0\0[\0\x01]\0\0\0[\x02-@])[A-Za-z]\w*\0", re.S
)
#: Endings that promise a kind of file which is not written.
ENDINGS = re.compile(
    r"\.(mat|npz|h5|hdf5?|nc|hdr|pkl|pickle|parquet|fits|tdms|blue|wv|sdriq|ziq2?|vrt|pcap(ng)?"
    r"|[st]iq|r3f|flac|ogg|opus|mp[34]|m4a|aif[fc]?|caf|au|w64|rf64|bwf|wave|png|csv|tsv|txt"
    r"|json|ya?ml|xml|zip|tar|t?gz|bz2|xz|zst|lz4|7z|rar|sigmf(-meta|-data|-collection)?)",
    re.I,
)


def refusal(head: bytes, ending: str) -> str | None:
    """What a file that starts so is, and what to do with it. None if it may be raw IQ."""
    for sign, kind, advice in _SIGNS:
        if re.match(sign, head, re.S):
            return f"{kind}, which is not read: {advice}"
    if ending.lower() == ".mat" and _MATLAB_4.match(head):
        return f"a MATLAB 4 file, which is not read: {_RESAVE}"
    if _is_gzip(head):
        return f"compressed with gzip, which is not read: {_UNPACK}"
    if any(head[:28]) and head[28:32] == zlib.crc32(head[:28]).to_bytes(4, "little"):
        return f"an SDRangel .sdriq file, which is not read: {_CONVERT}"
    if _is_text(head):
        return f"text, which is not read: {_CONVERT}"
    return None


def _is_gzip(head: bytes) -> bool:
    if not re.match(rb"\x1f\x8b\x08[\0-\x1f]....[\0\x02\x04][\0-\x13\xff]", head, re.S):
        return False
    try:
        return bool(zlib.decompressobj(31).decompress(head, 1 << 16))
    except zlib.error:
        return False


def _is_text(head: bytes) -> bool:
    """Lines with numbers. Samples that come near a newline's value also hit its neighbours."""
    wide = head[:2] in (b"\xff\xfe", b"\xfe\xff")
    text = head.decode("utf-16" if wide else "utf-8-sig", "replace").removesuffix("\ufffd")
    plain = re.fullmatch(r"[^\0-\x08\x0b\x0c\x0e-\x1f\x7f\ufffd]{64,}", text)
    return bool(plain) and "\n" in text and len(set(text) & set("0123456789.,-")) > 4


#: By the ending of an output's name: what stands before its samples.
HEADERS = {".wav": wav.header, ".npy": arrays.npy_header}


def _head(path: Path) -> bytes:
    with path.open("rb") as file:
        return file.read(HEAD_BYTES)


def is_container(path: Path) -> bool:
    head = _head(path)
    return any(sign.match(head) for sign in (wav.MAGIC, arrays.NPY, arrays.MAT, file_meta.MAGIC))


def split_variable(path: Path) -> tuple[Path, str | None]:
    """FILE.mat:NAME names one variable of a file."""
    match = re.fullmatch(r"(.+\.mat):(\w+)", path.name, re.I)
    return (path.with_name(match[1]), match[2]) if match and not path.exists() else (path, None)


def open_container(path: Path, format: str | None, variable: str | None) -> Recording | None:
    """None if the file may be raw IQ. A container that is not read is refused by its name."""
    head = _head(path)
    if arrays.MAT.match(head):
        return arrays.read_mat(path, variable)
    if variable:
        raise ValueError(f"{path} is no level 5 MATLAB file (-v7), so it has no {variable}")
    if wav.MAGIC.match(head):
        return wav.read(path)
    if arrays.NPY.match(head):
        return arrays.read_npy(path)
    if file_meta.MAGIC.match(head):
        data, header = (path.with_suffix(""), path) if path.suffix == ".hdr" else (path, None)
        return file_meta.read(data, header, format)
    if reason := refusal(head, path.suffix):
        raise ValueError(f"{path} is {reason}")
    header = path.with_name(path.name + ".hdr")
    detached = header.is_file() and file_meta.MAGIC.match(_head(header))
    return file_meta.read(path, header, format) if detached else None
