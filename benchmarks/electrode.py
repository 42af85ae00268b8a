"""An electrode's tortuosity and its spectrum, against the time of an ordinary tortuosity."""

import homogen as hg
from harness import data_file, show, timed


def at_tolerance(image, tol):
    def ordinary(image):
        return hg.homogenize(image, {0: 1.0, "other": 0.0}, axes="z", tol=tol)

    def tortuosity(image):
        return hg.electrode(image, pore=0, active=85, axis="z", tol=tol)

    def spectrum(image):
        return hg.electrode(image, pore=0, active=85, axis="z", tol=tol, frequencies="auto")

    for solve in (ordinary, tortuosity, spectrum):
        solve(image.crop([(0, 64)] * 3))
    # They take turns, so that a slow spell hits them all.
    turns = [ordinary, tortuosity, ordinary, tortuosity, spectrum, ordinary, tortuosity]
    runs = [(solve, *timed(lambda solve=solve: solve(image), 1, False)) for solve in turns]
    least = {solve: min(t for other, t, _ in runs if other is solve) for solve in turns}
    base, value = least[ordinary], runs[-1][2].electrode_tortuosity
    return [tol, f"{value:.5f}", base, least[tortuosity] / base, least[spectrum] / base]


def run(options):
    image = hg.read(data_file("electrode.tiff"))
    header = ["tol", "electrode tortuosity", "ordinary, seconds", "tortuosity, ratio"]
    show(
        "TauFactor's electrode, 256³ along z; it publishes 2.07292",
        [*header, "30 frequencies, ratio"],
        [at_tolerance(image, tol) for tol in (1e-4, 1e-6)],
    )
