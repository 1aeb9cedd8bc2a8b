"""Redraw the manual's pictures. The report's needs Chromium, and the path of loss_alae.csv."""

import shutil
import sys
import tempfile
from pathlib import Path

from matplotlib.figure import Figure
from playwright.sync_api import sync_playwright

import bayescop as bc

HERE = Path(__file__).parent
MEMBERS = {
    "gaussian": bc.Gaussian.from_tau(0.5),
    "t": bc.StudentT.from_tau(0.5, nu=3),
    "frank": bc.Frank.from_tau(0.5),
    "plackett": bc.Plackett.from_tau(0.5),
    "gumbel": bc.Gumbel.from_tau(0.5),
    "joe": bc.Joe.from_tau(0.5),
    "clayton": bc.Clayton.from_tau(0.5),
    "galambos": bc.Galambos.from_tau(0.5),
    "husler_reiss": bc.HuslerReiss.from_tau(0.5),
    "tawn": bc.Tawn(4, 0.6, 0.95),
    "bb1": bc.BB1(0.8, 1.43),
    "bb6": bc.BB6(1.5, 1.56),
    "bb7": bc.BB7(1.9, 1.2),
    "bb8": bc.BB8(4.5, 0.8),
    "gumbel+clayton": bc.Mixture([bc.Gumbel(3), bc.Clayton(1)], [0.5, 0.5]),
    "individuated_t": bc.IndividuatedT(0.72, [2, 20]),
    "amh": bc.AMH(0.9),
    "fgm": bc.FGM(1),
}


def families() -> None:
    """Draw each family's contours."""
    figure = Figure(figsize=(11, 6.4), layout="constrained")
    for ax, (name, copula) in zip(figure.subplots(3, 6).flat, MEMBERS.items(), strict=True):
        bc.plot.contours(copula, ax=ax).set(xticks=[], yticks=[])
        tails = f"λ lower {copula.lambda_lower():.2f}, upper {copula.lambda_upper():.2f}"
        ax.set_title(f"{name}, τ {copula.tau():.2f}\n{tails}", fontsize=9)
    figure.savefig(HERE / "families.png", dpi=100)


def report(path: str) -> None:
    """Photograph the top of the report on the claims."""
    result = bc.average(path, columns=["loss", "alae"], seed=1)
    with tempfile.TemporaryDirectory() as folder, sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=shutil.which("chromium"))
        page = browser.new_page(viewport={"width": 960, "height": 900})
        page.goto(result.report(Path(folder, "tail.html")).as_uri())
        page.screenshot(path=HERE / "report.png")


if __name__ == "__main__":
    families()
    for path in sys.argv[1:]:
        report(path)
