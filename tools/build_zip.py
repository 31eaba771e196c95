"""Build the zip for QGIS's "Install from ZIP"."""

import zipfile
from pathlib import Path

import click

from tools.manual import render_manual

ROOT = Path(__file__).resolve().parent.parent
NAME = "mps_geostat"


def build_zip(target: Path, **metadata: str | None) -> None:
    given = (ROOT / "metadata.txt").read_text(encoding="utf-8").splitlines()
    lines = [line for line in given if not metadata.get(line.split("=")[0])]
    lines += [f"{key}={value}" for key, value in metadata.items() if value]
    target.parent.mkdir(parents=True, exist_ok=True)
    with zipfile.ZipFile(target, "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr(f"{NAME}/metadata.txt", "\n".join(lines) + "\n")
        archive.write(ROOT / "LICENSE", f"{NAME}/LICENSE")
        for folder, place, suffixes in (
            ("plugin", "", (".py", ".svg", ".model3")),
            ("mpscore", "core/mpscore", (".py", ".pyi", ".typed", ".html")),
            ("requirements", "core/requirements", (".txt",)),
            ("help/images", "core/help/images", (".png",)),
        ):
            for file in sorted((ROOT / folder).rglob("*")):
                if file.suffix in suffixes:
                    archive.write(file, Path(NAME, place, file.relative_to(ROOT / folder)).as_posix())
        for name, page in render_manual(ROOT / "help").items():
            archive.writestr(f"{NAME}/core/help/{name}", page)


@click.command()
@click.option("--output", type=Path, default=ROOT / "dist" / f"{NAME}.zip")
@click.option("--author")
@click.option("--email")
@click.option("--tracker")
@click.option("--repository")
@click.option("--homepage")
def main(output: Path, **metadata: str | None) -> None:
    """The official plugin repository wants all of the options; installing from the zip needs none."""
    build_zip(output, **metadata)
    print(output)


if __name__ == "__main__":
    main()
