"""The photograph that the examples, the experiment and the simulated camera use."""

from pathlib import Path

import numpy as np
from numpy.typing import NDArray
from PIL import Image


def photograph() -> NDArray[np.uint8]:
    """512×512 RGB. It is NASA's portrait of Eileen Collins, in the public domain, as scikit-image has cut it."""
    with Image.open(Path(__file__).with_suffix(".webp")) as image:
        return np.array(image)
