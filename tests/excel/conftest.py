import gc
import math
from unittest import mock

import pytest
from pyopenvba.formula._calc import registry

from tests.support.excel.application import Excel
from tests.support.excel.com import windows_xlwings
from tests.support.excel.members import blank_images
from xlcstm.excel import buttons, live_writer, recalculation
from xlcstm.excel.builder import build


@pytest.fixture(autouse=True)
def slow_machines_do_not_pause(monkeypatch):
    monkeypatch.setattr(recalculation, "PAUSE_SECONDS", math.inf)


@pytest.fixture(scope="session")
def addin(tmp_path_factory):
    path = tmp_path_factory.mktemp("addin") / "xlcstm.xlam"
    build(path)
    return path


@pytest.fixture(scope="module")
def xlwings():
    with windows_xlwings() as module:
        yield module


@pytest.fixture
def start_excel(addin, xlwings):
    def start(path=addin, mac=False):
        excel = Excel(path, xlwings, mac)
        registry.FUNCTIONS.update(excel.functions)
        return excel

    # Nothing collects cycles in an idle server. And what is here already would only slow its own collections.
    gc.disable()
    gc.freeze()
    with mock.patch.dict(registry.FUNCTIONS):
        yield start
    gc.unfreeze()
    gc.enable()


@pytest.fixture
def excel(start_excel):
    return start_excel()


@pytest.fixture
def unadorned(monkeypatch):
    """Buttons draw no charts and, until this is stopped, format no cells: pyopenvba is slow at that."""
    monkeypatch.setattr(buttons, "render", blank_images)
    formatting = mock.patch.object(live_writer, "_format_cells")
    formatting.start()
    yield formatting
    formatting.stop()
