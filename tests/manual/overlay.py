"""As `sitecustomize`, makes Python import a module of the solver from the `solver` folder beside it, if it is there."""

import importlib.util
import sys
from pathlib import Path


class Overlay:
    @staticmethod
    def find_spec(name, path=None, target=None):
        source = Path(__file__).with_name("solver").joinpath(*name.split(".")).with_suffix(".py")
        return importlib.util.spec_from_file_location(name, source) if source.is_file() else None


sys.meta_path.insert(0, Overlay)
