"""This module provides the photograph that the examples, the experiment and the simulated camera use."""

from pathlib import Path

import numpy as np
from numpy.typing import NDArray
from PIL import Image


def photograph() -> NDArray[np.uint8]:
    """Return a 512×512 RGB photograph.

    It is NASA's portrait of Eileen Collins, which is in the public domain, as scikit-image has cropped it.
    """
    with Image.open(Path(__file__).with_suffix(".webp")) as image:
        return np.array(image)
