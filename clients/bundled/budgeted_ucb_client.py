"""Loads the copy of the client that comes with `budgeted-ucb`.

pip lets two distributions own one file, and removes it with either. So that copy lies in a folder
of its own. Python prefers a package to a module of the same name, so this file is passed over
wherever `budgeted-ucb-client` is installed beside it.
"""

import sys
from importlib.machinery import PathFinder
from importlib.util import module_from_spec
from pathlib import Path

folder = Path(__file__).with_name("budgeted_ucb_bundled")
spec = PathFinder.find_spec(__name__, [str(folder)])
if spec is None or spec.loader is None:
    raise ImportError(f"The client is missing from {folder}. Install budgeted-ucb again.")
sys.modules[__name__] = module_from_spec(spec)
spec.loader.exec_module(sys.modules[__name__])
