"""Names the TIFF tags, and a few of their values, that a DNG's reader and writer must treat in some special way."""

from PIL import ExifTags

from ..exif import Tag

EXIF, GPS, INTEROPERABILITY = map(int, (ExifTags.IFD.Exif, ExifTags.IFD.GPSInfo, ExifTags.IFD.Interop))
#: CFAPattern. Pillow gives that name to a tag of EXIF.
MOSAIC_PATTERN = 33422
EXTRA_PROFILES = 50933
USER_CROP = 51125
COLUMN_INTERLEAVE = 52547
C2PA = 52545
OPCODE_LISTS = (Tag.OpcodeList1, Tag.OpcodeList2, Tag.OpcodeList3)
GAIN_TABLES = (52525, 52544)

#: The values of PhotometricInterpretation for a sensor's samples.
MOSAIC, LINEAR = 32803, 34892

#: These say where a directory's samples are.
DATA_POINTERS = {Tag.StripOffsets, Tag.TileOffsets, Tag.JpegIFOffset}
#: These say how a directory's samples are stored, which the writer decides afresh.
STORAGE = {
    *DATA_POINTERS,
    *(
        Tag.NewSubfileType,
        Tag.SubfileType,
        Tag.ImageWidth,
        Tag.ImageLength,
        Tag.BitsPerSample,
        Tag.Compression,
    ),
    *(
        Tag.PhotometricInterpretation,
        Tag.FillOrder,
        Tag.SamplesPerPixel,
        Tag.RowsPerStrip,
        Tag.StripByteCounts,
    ),
    *(Tag.MinSampleValue, Tag.MaxSampleValue, Tag.PlanarConfiguration, Tag.Predictor, Tag.ColorMap),
    *(Tag.TileWidth, Tag.TileLength, Tag.TileByteCounts, Tag.SubIFDs, Tag.ExtraSamples, Tag.SampleFormat),
    *(Tag.JPEGTables, Tag.JpegIFByteCount, Tag.YCbCrCoefficients, Tag.YCbCrSubSampling, Tag.YCbCrPositioning),
    *(Tag.ReferenceBlackWhite, Tag.SubTileBlockSize, Tag.RowInterleaveFactor, COLUMN_INTERLEAVE),
}
#: These describe a preview, from the program that made it to its date.
ABOUT_A_PREVIEW = {*range(Tag.PreviewApplicationName, Tag.PreviewDateTime + 1), 51112}
#: RawImageDigest, NewRawImageDigest and RawDataUniqueID are all computed from the samples.
DIGESTS = {Tag.RawImageDigest, 51111, Tag.RawDataUniqueID}
#: The camera's own raw file, which a converter may embed.
ORIGINAL_FILE = {Tag.OriginalRawFileData, Tag.OriginalRawFileDigest}
#: These hold offsets into the old file, and no developer needs them.
OFFSETS = {Tag.FreeOffsets, Tag.FreeByteCounts, 400, 52540, 52541, 52542, 52556}
#: Tags of Panasonic's, Sony's, Leaf's, Imacon's, Hasselblad's, Fujifilm's and Kodak's raw formats. LibRaw takes
#: the size or the place of the samples from these, even in a DNG.
OTHER_MAKERS = {*range(1, 11), 29264, 34310, 46274, 46275, 50459, *range(61440, 61457), 64772, 65024, 65026}
#: These can act on one part of the picture and not on another.
POSITIONAL = {
    *OPCODE_LISTS,
    *GAIN_TABLES,
    *(Tag.ActiveArea, Tag.DefaultCropOrigin, Tag.DefaultCropSize, USER_CROP, Tag.MaskedAreas),
    *(
        Tag.BlackLevelRepeatDim,
        Tag.BlackLevelDeltaH,
        Tag.BlackLevelDeltaV,
        Tag.CFARepeatPatternDim,
        Tag.XMLPacket,
    ),
}


def name_of(tag: int) -> str:
    """Return a tag's name in the specifications, or its number if Pillow does not know it."""
    return ExifTags.TAGS.get(tag, str(tag))
