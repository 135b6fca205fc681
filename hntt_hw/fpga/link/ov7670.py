"""The OV7670's registers for 640×480 YCbCr 4:2:2, from its data sheet. Untried on a sensor."""

ADDRESS = 0x42
SIZE = 640, 480
#: From the camera's 25 MHz: 510 lines of 784 pixels, at two clocks a pixel.
RATE = 25e6 / (2 * 784 * 510)

#: COM7. The sensor needs a millisecond after this.
RESET = 0x12, 0x80
SETTINGS = (
    (0x11, 0x80),  # CLKRC: do not divide the clock
    (0x12, 0x00),  # COM7: VGA, in YUV
    (0x3A, 0x04),  # TSLB: luma first, and leave the window alone
    (0x3D, 0xC0),  # COM13: gamma and automatic saturation; Cb before Cr
    (0x15, 0x00),  # COM10: a free-running clock; HREF and VSYNC active high
    (0x40, 0x00),  # COM15: samples from 16 to 240
    *((0x17, 0x13), (0x18, 0x01), (0x32, 0xB6)),  # HSTART, HSTOP, HREF: columns 158 to 14 of 784
    *((0x19, 0x02), (0x1A, 0x7A), (0x03, 0x0A)),  # VSTRT, VSTOP, VREF: lines 10 to 490
)
