"""These register settings make an OV7670 send 640×480 YCbCr 4:2:2. They have not been tried on a real sensor.

The values for colour are OmniVision's, as Linux's driver lists them.
"""

ADDRESS = 0x42
SIZE = 640, 480
#: The frames a second with the camera's 25 MHz clock. A frame has 510 lines of 784 pixels, at two clocks a pixel.
RATE = 25e6 / (2 * 784 * 510)

#: The register (COM7) and the value that reset the sensor. The sensor needs a millisecond after this.
RESET = 0x12, 0x80

_FORMAT = (
    (0x11, 0x40),  # CLKRC: take the clock undivided
    (0x6B, 0x0A),  # DBLV: and without the PLL
    (0x12, 0x00),  # COM7: VGA, in YUV
    (0x3A, 0x04),  # TSLB: luma first, and leave the window alone
    (0x3D, 0xC0),  # COM13: gamma and automatic saturation; Cb before Cr
    (0x15, 0x00),  # COM10: a free-running clock; HREF and VSYNC active high
    (0x40, 0x00),  # COM15: samples from 16 to 240
)
_COLOUR = (
    (0xB0, 0x84),  # reserved; the colours are wrong without it
    # MTX1 to MTX6: Cr and Cb from red, green and blue
    *enumerate([0x80, 0x80, 0x00, 0x22, 0x5E, 0x80], 0x4F),
    (0x58, 0x9E),  # MTXS: their signs
)
_WHITE_BALANCE = (
    *enumerate([0x0A, 0xF0, 0x34, 0x58, 0x28, 0x3A], 0x43),
    *enumerate([0x88, 0x88, 0x44, 0x67, 0x49, 0x0E], 0x59),
    *enumerate([0x0A, 0x55, 0x11, 0x9F], 0x6C),
    *((0x01, 0x40), (0x02, 0x60), (0x6A, 0x40)),  # the first gains of blue, red and green
    (0x41, 0x08),  # COM16: apply those gains
    (0x13, 0xE7),  # COM8: automatic white balance, gain and exposure
)
_WINDOW = (
    *((0x17, 0x13), (0x18, 0x01), (0x32, 0xB6)),  # HSTART, HSTOP, HREF: columns 158 to 14 of 784
    *((0x19, 0x02), (0x1A, 0x7A), (0x03, 0x0A)),  # VSTRT, VSTOP, VREF: lines 10 to 490
)
SETTINGS = (*_FORMAT, *_COLOUR, *_WHITE_BALANCE, *_WINDOW)
