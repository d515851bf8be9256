"""How Sphinx builds the manual. `make docs` runs it."""

import logging
import sys
from pathlib import Path

from jupyter_client import KernelManager

import abm

sys.path.insert(0, str(Path(__file__).parent / "_ext"))

project = html_title = "Partial migration"
release = abm.__version__

extensions = ["myst_nb", "sphinx.ext.autodoc", "sphinx.ext.napoleon", "sphinx_copybutton"]
extensions += ["examples", "reference", "tutorials"]  # our own, in _ext
exclude_patterns = ["_build", "**/.ipynb_checkpoints"]
default_role = "code"
myst_heading_anchors = 4
smartquotes = False  # it would turn the two hyphens of an option into a dash

# Every example runs afresh, in a folder of its own. An error or a warning in one fails the build.
nb_execution_mode = "force"
nb_execution_in_temp = True
nb_execution_timeout = 600
nb_execution_raise_on_error = True
nb_output_stderr = "error"
nb_merge_streams = True
if hasattr(KernelManager, "transport_encryption"):  # or each kernel warns that it talks in plain text
    KernelManager.transport_encryption.default_value = "auto"
logging.getLogger("traitlets").setLevel(logging.WARNING)  # the theme's colours turn on all logging

html_theme = "furo"  # it loads no font or script from the network
html_static_path = ["_static"]
html_css_files = ["manual.css"]
html_show_copyright = False
html_copy_source = False
html_show_search_summary = False  # a browser cannot fetch the excerpts from files on disk
