import sys
from pathlib import Path

# Its files are scripts that import their neighbours.
sys.path.append(str(Path(__file__).parents[2] / "packaging"))
