import os
import re
import subprocess
import sys

from tests import made_up

PROGRAM = """import mpscore

image = mpscore.read_raster("image.tif")
method = mpscore.Gosim(scales=2, pattern_size="9x9", iterations=[8, 4])
ensemble = mpscore.simulate(method, image, rotation=30, mask=image, proportions={1: 0.3}, source=True)
ensemble[:2].plot().savefig("two.png")
ensemble[0].mean()
model = mpscore.learn(method, image, rotation=30)
skill: float = mpscore.cross_validate(model, "wells.csv", folds=3).skill
page: str = mpscore.compare(image, model.simulate(wells="wells.csv", soft=image)).report()
scales: int | None = method.scales
words: str = method.enlarge  # wrong
model.simulate(seeds=1)  # wrong
mpscore.fit_boreholes("logs.csv").findings.upper()  # wrong
mpscore.Gosim(scalez=2)  # wrong
mpscore.Gosim(scales="two")  # wrong
mpscore.Vqmps(path="spiral")  # wrong
mpscore.simulate(method, image, rotaton=3)  # wrong
mpscore.simulate(method, image, soft_weight="high")  # wrong
"""


def test_mypy_finds_the_mistakes_in_a_users_program_and_no_others(tmp_path):
    (tmp_path / "program.py").write_text(PROGRAM)
    options = ["--config-file", made_up.ROOT / "pyproject.toml", "--cache-dir", made_up.ROOT / ".mypy_cache"]
    done = subprocess.run(
        [sys.executable, "-m", "mypy", *options, "program.py"],
        cwd=tmp_path,
        env={**os.environ, "MYPYPATH": str(made_up.ROOT)},
        capture_output=True,
        text=True,
    )
    found = {int(line) for line in re.findall(r"^program.py:(\d+): error", done.stdout, re.MULTILINE)}
    assert found == {number for number, line in enumerate(PROGRAM.splitlines(), 1) if "# wrong" in line}, done.stdout
