"""Makes the shipped `slow_band.onnx`. It serves any model of the default cleaner, so users need not train their own.

python -m eegsieve.models.training.slow_band FOLDER... --model sieve.onnx --out slow_band.onnx
"""

import argparse
from pathlib import Path

from ...network import Network
from ...sieve.cleaner import KIND
from ..sieve.reading import read_corpora
from .examples import numbered_example
from .fit import fit

_SEED, _VALIDATION_SEED = 0, 2**32

parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
parser.add_argument("folders", nargs="+", type=Path, metavar="FOLDER")
parser.add_argument("--model", type=Path, required=True, help="the default cleaner's network, whose errors it learns")
parser.add_argument("--out", type=Path, required=True)
parser.add_argument("--scenes", type=int, default=1800)
parser.add_argument("--steps", type=int, default=2000)
options = parser.parse_args()

network = Network.from_file(options.model, kind=KIND)
corpus, held_out = read_corpora(options.folders, print)
examples = [numbered_example(corpus, network, _SEED, number) for number in range(options.scenes)]
checks = range(options.scenes // 20 if held_out.quiet else 0)
validation = [numbered_example(held_out, network, _VALIDATION_SEED, number) for number in checks]
model = fit(examples, validation, steps=options.steps, seed=_SEED, report=lambda line: print(line, flush=True))
model.export_hop(options.out, {"scenes": str(options.scenes), "steps": str(options.steps)})
