import shutil
import sys
from pathlib import Path

import pytest

from slewdeck import plugins, registries

EXAMPLES = Path(__file__).parents[2] / "docs" / "examples"


@pytest.fixture
def plugin_folder(home, monkeypatch):
    """An empty folder of plug-ins. The process has loaded none, and forgets them afterwards."""
    kept = [(each, dict(each)) for each in (*registries._REGISTRIES.values(), registries._added)]
    monkeypatch.setattr(plugins, "_found", None)
    monkeypatch.setattr(sys, "path", list(sys.path))
    (folder := home / "plugins").mkdir(parents=True)
    yield folder
    for registry, members in kept:
        registry.clear()
        registry.update(members)
    for name in [name for name in sys.modules if name.startswith("slewdeck_plugins")]:
        del sys.modules[name]


@pytest.fixture
def example_plugins(plugin_folder):
    shutil.copytree(EXAMPLES / "plugins", plugin_folder, dirs_exist_ok=True)
    return plugin_folder
