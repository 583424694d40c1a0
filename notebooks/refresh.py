"""Run notebooks and store their outputs: `python notebooks/refresh.py [NOTEBOOK ...]`."""

import base64
import io
import os
import sys
from pathlib import Path

import nbformat
from jupyter_client import AsyncKernelManager
from nbclient import NotebookClient
from PIL import Image

import symruin

HERE = Path(__file__).resolve().parent


def execute(path):
    """The notebook with fresh outputs, from this interpreter and this copy of symruin."""
    notebook = nbformat.read(path, as_version=4)
    manager = AsyncKernelManager(kernel_name="python3")
    manager.kernel_spec.argv = [sys.executable, "-m", "ipykernel_launcher", "-f", "{connection_file}"]
    environment = {name: value for name, value in os.environ.items() if name != "MPLBACKEND"}
    environment["PYTHONPATH"] = str(Path(symruin.__file__).parents[1])
    client = NotebookClient(notebook, km=manager, timeout=600, startup_timeout=300, record_timing=False)
    client.execute(cleanup_kc=True, cwd=HERE, env=environment)
    notebook.metadata.language_info = {"name": "python"}
    return notebook


def shrink(notebook):
    """Store each picture with a palette, at a third of the size."""
    for output in (output for cell in notebook.cells for output in cell.get("outputs", [])):
        if picture := output.get("data", {}).get("image/png"):
            small = io.BytesIO()
            image = Image.open(io.BytesIO(base64.b64decode(picture))).convert("RGB")
            image.quantize(128, Image.Quantize.MAXCOVERAGE, dither=Image.Dither.NONE).save(small, "png", optimize=True)
            output.data["image/png"] = base64.b64encode(small.getvalue()).decode()
    return notebook


if __name__ == "__main__":
    for path in sys.argv[1:] or sorted(HERE.glob("*.ipynb")):
        nbformat.write(shrink(execute(path)), path)
