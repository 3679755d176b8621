"""Make the root's sdist name its parts by version.

In a checkout the root requires its parts by path, since they are on no registry. Those paths are
gone by the time that a wheel made from the sdist is installed. So the sdist gets a pyproject.toml
with each path replaced by that part's version, and its wheel installs beside the parts' wheels.
"""

import re
import tempfile
from pathlib import Path

from hatchling.builders.hooks.plugin.interface import BuildHookInterface

BY_PATH = re.compile(r"(mortkit-[a-z-]+) ?@ [^\s\"]+")
VERSION = re.compile(r'^__version__ = "(.+)"', re.MULTILINE)


class PartsByVersion(BuildHookInterface):
    def initialize(self, version, build_data):
        original = Path(self.root, "pyproject.toml")
        self.scratch = tempfile.TemporaryDirectory()
        rewritten = Path(self.scratch.name, "pyproject.toml")
        text = BY_PATH.sub(self.pinned, original.read_text("utf-8"))
        # The workspace's members are not in the sdist.
        rewritten.write_text(re.sub(r"(?ms)^\[tool\.uv\..*?(?=^\[|\Z)", "", text), "utf-8")
        del build_data["force_include"][str(original)]
        build_data["force_include"][str(rewritten)] = "pyproject.toml"
        # The sdist's own PKG-INFO is written from this list.
        dependencies = self.metadata.core.dependencies
        dependencies[:] = [BY_PATH.sub(self.pinned, requirement) for requirement in dependencies]

    def finalize(self, version, build_data, artifact_path):
        self.scratch.cleanup()

    def pinned(self, requirement):
        name = requirement[1]
        (module,) = Path(self.root, name).glob("src/*/__init__.py")
        return f"{name}=={VERSION.search(module.read_text('utf-8'))[1]}"
