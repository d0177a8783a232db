"""Draws the README's picture: python docs/pictures/transfer.py."""

from pathlib import Path

import torusphase as tp


def main() -> None:
    torus = tp.quasi_periodic(tp.halo(tp.EARTH_MOON, "L2", "south", jacobi=3.098), omega1=1.8922)
    transfers = [
        tp.rephase(torus, start=(0, 0), shift=(1.885, 0.785), duration=5.0, max_accel=0.5, method=method)
        for method in ("min-fuel", "min-deviation")
    ]
    tp.plots.trajectory(transfers, views=["3d", "yz"]).savefig(Path(__file__).with_suffix(".png"), dpi=125)


if __name__ == "__main__":
    main()
