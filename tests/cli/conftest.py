import io
import json
import math
from dataclasses import dataclass

import pytest
from PIL import Image

from xlcstm.cli import main
from xlcstm.report.charts import render


@dataclass
class Result:
    code: int
    out: str
    err: str

    @property
    def json(self):
        assert self.code == 0, self.err
        return json.loads(self.out)


@pytest.fixture
def xlcstm(capsys, monkeypatch):
    """Run a command in this process. Charts are left blank, since drawing them is slow and tested apart."""
    monkeypatch.setenv("XLCSTM_DEBUG", "1")
    # On a busy machine, lines of progress would come among the messages.
    monkeypatch.setattr("xlcstm.cli.console._LOG_INTERVAL", math.inf)
    monkeypatch.setattr(render, "png", lambda chart: blank_png())
    monkeypatch.setattr("xlcstm.cli.jobs.render", lambda *given: render.render(*given, processes=False))

    def run(*arguments):
        capsys.readouterr()
        with pytest.raises(SystemExit) as finished:
            main([str(argument) for argument in arguments])
        return Result(finished.value.code, *capsys.readouterr())

    return run


def blank_png():
    image = io.BytesIO()
    Image.new("RGB", (2, 2), "white").save(image, "png")
    return image.getvalue()
