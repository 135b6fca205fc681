"""This module recognises file formats by their first bytes."""

import re

#: Kinds that are known and not read, each with its remedy.
REFUSED = {
    "dicom": "a DICOM file, which is not supported; export it as 16-bit PNG or TIFF, with dcm2pnm for example",
    "playlist": "a playlist, which only points at other files; name the file that holds the video",
}
#: The raw formats of camera makers, by their signatures.
_MAKERS_MAGIC = {
    "Canon CR2": rb"II\*\0....CR\x02",
    "Canon CR3": rb"....ftypcrx ",
    "Canon CRW": rb"II....HEAPCCDR",
    "Fujifilm RAF": rb"FUJIFILMCCD-RAW",
    "Olympus ORF": rb"IIR[OS]|MMOR",
    "Panasonic RW2": rb"IIU\0",
    "Sigma X3F": rb"FOVb",
    "Minolta MRW": rb"\0MRM",
}
#: The suffixes of the makers' raw formats that are TIFF inside, and that may have no signature of their own.
_MAKERS_SUFFIXES = {
    "Canon": ".cr2",
    "Epson": ".erf",
    "Hasselblad": ".3fr .fff",
    "Kodak": ".dcr .kdc",
    "Leaf": ".mos",
    "Mamiya": ".mef",
    "Nikon": ".nef .nrw",
    "Pentax": ".pef",
    "Phase One": ".iiq",
    "Samsung": ".srw",
    "Sony": ".arw .sr2 .srf",
}

PNG_SIGNATURE = b"\x89PNG\r\n\x1a\n"
_MAGIC = {
    "dicom": rb".{128}DICM",  # first, because any other format's header may stand in its preamble
    "raw": b"|".join(_MAKERS_MAGIC.values()),
    "playlist": rb"(?i)(\xef\xbb\xbf)?\s*(ffconcat version|#EXTM3U|v=0\r?\n|\[playlist]|\[reference]|# VobSub"
    rb"|(<[?!][^>]*>\s*)*<(MPD|asx|smil|playlist|CompositionPlaylist)\b)",
    "png": re.escape(PNG_SIGNATURE),
    "jpeg": rb"\xff\xd8\xff",
    "tiff": rb"II[*+]\0|MM\0[*+]",
    "webp": rb"RIFF....WEBP",
    "gif": rb"GIF8[79]a",
    "heif": rb"....ftyp(avif|hei[cxms]|mif[12])",
    "bmp": rb"BM....\0\0\0\0",
    "pnm": rb"P[1-6][\s#]",
    "jpeg2000": rb"\0\0\0\x0cjP  |\xff\x4f\xff\x51",
    "qoi": rb"qoif",
    "y4m": rb"YUV4MPEG2 ",
    "video": rb"\x1a\x45\xdf\xa3|....ftyp(?!M4[ABP] )|RIFF....AVI |FLV\x01|nut/multimedia|\0\0\x01\xba|DKIF",
}
#: Signatures that are too long to occur by chance, for finding a picture in the midst of other bytes.
PICTURE = re.compile(
    re.escape(PNG_SIGNATURE)
    + rb"|\xff\xd8\xff(\xe0..JFIF|\xe1..(Exif|http)|\xe2..(ICC_|MPF\0)|\xee..Adobe|\xfe..Lavc|\xdb\0[\x43\x84])"
    + rb"|GIF8[79]a|RIFF....WEBP|ftyp(avif|heic|mif1|isom|mp4[12]|qt  )|II\*\0\x08\0\0\0|MM\0\*\0\0\0\x08"
    + rb"|\0\0\0\x0cjP  |\x1a\x45\xdf\xa3.{0,48}(matroska|webm)",
    re.DOTALL,
)

RAW_SUFFIXES = " ".join(_MAKERS_SUFFIXES.values()).split()
#: Names that promise a picture or a video. In a folder, such a file is never passed over.
SUFFIXES = (
    RAW_SUFFIXES
    + """
    .png .apng .jpg .jpeg .jfif .mpo .tif .tiff .webp .gif .heic .heif .hif .avif .bmp .pbm .pgm .ppm .pnm
    .pam .jp2 .j2k .jxl .qoi .tga .dpx .exr .psd .dng .cr3 .crw .orf .raf .rw2 .x3f .dcm
    .mkv .webm .y4m .mp4 .m4v .mov .3gp .avi .mts .m2ts .ts .mpg .mpeg .vob .mxf .nut .flv .wmv .ogv .dv
    .mjpeg .mjpg .h264 .264 .h265 .hevc .ivf
""".split()
)


def about_camera_raw(head: bytes, suffix: str, make: str = "") -> str:
    """Name a camera maker's raw format, and say what to do with it. `make` is the maker that its tags give."""
    names = [name for name, magic in _MAKERS_MAGIC.items() if re.match(magic, head, re.DOTALL)]
    names += [
        f"{maker} {suffix[1:].upper()}" for maker, own in _MAKERS_SUFFIXES.items() if suffix in own.split()
    ]
    names += [ascii(make[:40])] if make else []
    return (
        f"a camera raw file{f' ({names[0]})' if names else ''}, and the only such format that is read is DNG; convert "
        "it to a lossless DNG with Adobe DNG Converter or dnglab, or develop it to a 16-bit TIFF or PNG"
    )


def has_header(head: bytes, suffix: str) -> bool:
    """Return whether a file is surely not raw frames. Their samples can look like any short signature by chance."""
    kind = kind_of(head)
    return kind in ("y4m", "png") or (kind is not None and suffix in SUFFIXES)


def kind_of(head: bytes, suffix: str = "") -> str | None:
    """Return the kind of file that starts with `head`, or None. The suffix counts only if the content cannot tell."""
    found = next((kind for kind, magic in _MAGIC.items() if re.match(magic, head, re.DOTALL)), None)
    if found == "jpeg" and suffix in (".mjpeg", ".mjpg"):  # JPEG files end to end
        return "video"
    if found == "tiff" and suffix in RAW_SUFFIXES:
        return "raw"
    return found or {".tga": "tga", ".dcm": "dicom", ".m3u": "playlist", ".m3u8": "playlist"}.get(suffix)
