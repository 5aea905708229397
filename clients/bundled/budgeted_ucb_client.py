"""Loads the copy of the client that comes with `budgeted-ucb`.

pip lets two distributions own one file, and removes it with either. So that copy lies in a folder
of its own. Python prefers a package to a module of the same name, so this file is passed over
wherever `budgeted-ucb-client` is installed beside it.

The `.pth` file alone would not do, since Python reads none in a `pip install --target` folder.
"""

from pathlib import Path

# With a `__path__`, this module is a package, and its submodules are found there.
__path__ = [str(Path(__file__).with_name("budgeted_ucb_bundled") / __name__)]
exec(Path(__path__[0], "__init__.py").read_bytes())
