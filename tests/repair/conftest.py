import json
from pathlib import Path
from types import SimpleNamespace

import pytest


@pytest.fixture
def repair(cli, key_file):
    """`repair --json` on one file, which must stay as it is."""

    def run(source, target, *flags):
        before = Path(source).read_bytes()
        result = cli("repair", source, target, "--key", key_file, "--json", *flags)
        assert Path(source).read_bytes() == before
        return SimpleNamespace(status=result.status, err=result.err, **json.loads(result.out or "{}"))

    return run
