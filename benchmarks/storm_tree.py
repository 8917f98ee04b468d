"""The unreliability of a Galileo tree in Storm, with modularisation: storm_tree.py TREE TIME. Prints it last."""

from __future__ import annotations

import sys


def main(path: str, time: str) -> None:
    import stormpy
    from stormpy import dft

    environment = dft.DftEnvironment()
    environment.analysis_environment.use_modularisation = True
    tree = dft.prepare_for_analysis(dft.load_dft_galileo_file(path))
    properties = stormpy.parse_properties(f'Pmax=? [F<={time} "failed"]')
    print(dft.analyze_dft(tree, properties, environment=environment)[0])


if __name__ == "__main__":
    main(*sys.argv[1:])
