"""Time and memory to load a model and to fire its first events, from 600 to 60,000 reactions.

Each size runs in a fresh process. Time is CPU time; memory is the rise of the peak resident set.
"""

from __future__ import annotations

import argparse
import multiprocessing
import resource
import tempfile
import time
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

import ffs
from ffs.model.conservation import conserved_totals
from ffs.sbml import write_elements as xml

REACTIONS_PER_GENE = 6


def ring_of_genes(reactions: int) -> str:
    """Each gene's protein binds the next gene, and represses it through a Hill law as well."""
    genes = reactions // REACTIONS_PER_GENE

    def product(*factors: str) -> str:
        return f"<apply><times/>{''.join(f'<ci>{name}</ci>' for name in factors)}</apply>"

    species: list[str] = []
    laws: list[str] = []
    for i in range(genes):
        free, bound, rna, protein, repressor = f"G{i}", f"B{i}", f"M{i}", f"P{i}", f"P{(i - 1) % genes}"
        species += [
            xml.species(name, "cell", n) for name, n in ((free, 1), (bound, 0), (rna, 2), (protein, 20))
        ]
        hill = f"<apply><plus/><cn>400</cn>{product(repressor, repressor)}</apply>"
        for left, right, law in (
            ([free, repressor], [bound], product("k", free, repressor)),
            ([bound], [free, repressor], product("k", bound)),
            ([free], [free, rna], f"<apply><divide/>{product('v', free)}{hill}</apply>"),
            ([rna], [], product("k", rna)),
            ([rna], [rna, protein], product("k", rna)),
            ([protein], [], product("k", protein)),
        ):
            sides = (tuple((name, 1) for name in side) for side in (left, right))
            math = f'<math xmlns="http://www.w3.org/1998/Math/MathML">{law}</math>'
            laws.append(xml.reaction(f"r{len(laws)}", next(sides), next(sides), math))
    return xml.document(
        xml.compartment("cell"),
        xml.list_of("Species", species),
        xml.list_of("Parameters", [xml.parameter("k", 0.1), xml.parameter("v", 400)]),
        xml.list_of("Reactions", laws),
        id="ring",
    )


def measure(path: Path) -> tuple[float, float, float, float]:
    """Seconds to load, to find the conserved totals and to start, and megabytes."""
    ffs.simulate(ffs.load(ring_of_genes(600)), until=1e-3, steps=1, seed=1, workers=1)  # imports, compiles
    before, marks = _peak_megabytes(), [time.process_time()]
    model = ffs.load(path)
    marks.append(time.process_time())
    conserved_totals(model.network)
    marks.append(time.process_time())
    ffs.simulate(model, until=1e-2, steps=1, seed=1, workers=1)
    marks.append(time.process_time())
    return marks[1] - marks[0], marks[2] - marks[1], marks[3] - marks[2], _peak_megabytes() - before


def _peak_megabytes() -> float:
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("sizes", nargs="*", type=int, default=[600, 6000, 60_000], help="in reactions")
    print("reactions  file MB  load s  totals s  start s  memory MB  us per reaction")
    for size in parser.parse_args().sizes:
        context = multiprocessing.get_context("spawn")
        with tempfile.TemporaryDirectory() as folder, ProcessPoolExecutor(1, context) as pool:
            path = Path(folder, "ring.xml")
            path.write_text(ring_of_genes(size))
            load, totals, start, memory = pool.submit(measure, path).result()
            print(
                f"{size:9}{path.stat().st_size / 2**20:9.1f}{load:8.2f}{totals:10.2f}{start:9.2f}"
                f"{memory:11.0f}{1e6 * (load + start) / size:17.0f}",
                flush=True,
            )


if __name__ == "__main__":
    main()
