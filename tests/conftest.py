import gc
import warnings
from pathlib import Path

import hypothesis
import pytest
from amaranth.hdl import UnusedElaboratable

hypothesis.settings.register_profile("quick", derandomize=True, max_examples=40, deadline=None, database=None)
hypothesis.settings.load_profile("quick")
