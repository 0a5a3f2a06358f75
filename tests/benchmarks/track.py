"""`make bench`: run the benchmarks, save the run, and fail if the product has slowed against the baseline."""

import json
import subprocess
import sys
import tempfile
from datetime import UTC, datetime
from pathlib import Path

import typer
from history_page import write_page
from targets import targets

HERE = Path(__file__).parent
# Calibrated times repeat to about 10%. A slowdown counts if it exceeds this in every one of the attempts.
SLOWDOWN = 1.3
ATTEMPTS = 3


def run_benchmarks(selection):
    with tempfile.TemporaryDirectory() as folder:
        output = Path(folder) / "run.json"
        options = [
            "-q",
            "--benchmark-enable",
            "--benchmark-quiet",
            f"--benchmark-json={output}",
            "--benchmark-columns=min",
        ]
        if subprocess.run([sys.executable, "-m", "pytest", *options, *selection], cwd=HERE.parents[1]).returncode:
            raise SystemExit("a benchmark failed")
        report = json.loads(output.read_text())
    results = {}
    for each in report["benchmarks"]:
        seconds, extra = each["stats"]["min"], each["extra_info"]
        results[each["name"].removeprefix("test_")] = extra | {
            "test": each["fullname"],
            "seconds": seconds,
            "ratio": seconds / extra["calibration"],
        }
    processor = report["machine_info"]["cpu"]
    return results, f"{processor.get('brand_raw')}, {processor.get('count')} cores"


def regressions(results, baseline):
    """The product's benchmarks that have slowed, and by how much."""
    changes = {
        name: each["ratio"] / baseline[name]["ratio"]
        for name, each in results.items()
        if name in baseline and "test_peers" not in each["test"]
    }
    return {name: change for name, change in changes.items() if change > SLOWDOWN}


def confirmed(results, baseline, rerun):
    """Measure the suspects again, and keep each one's best ratio: noise passes, a regression stays."""
    for _ in range(ATTEMPTS - 1):
        if suspects := regressions(results, baseline):
            for name, again in rerun([results[name]["test"] for name in suspects]).items():
                results[name] = min(results[name], again, key=lambda each: each["ratio"])
    return regressions(results, baseline)


def main(new_baseline: bool = False, only: str = "", folder: Path = Path(".benchmarks")):
    """`only` is a pytest -k expression. A benchmark's first run becomes its baseline."""
    results, machine = run_benchmarks([str(HERE), "-k", only])
    (folder / "history").mkdir(parents=True, exist_ok=True)
    stored = folder / "baseline.json"
    baseline = json.loads(stored.read_text()) if stored.exists() else {}
    baseline = baseline | results if new_baseline else results | baseline
    stored.write_text(json.dumps(baseline, indent=1))
    slower = confirmed(results, baseline, lambda tests: run_benchmarks(tests)[0])

    now = datetime.now(UTC)
    run = {"date": f"{now:%Y-%m-%d %H:%M:%S}", "machine": machine, "results": results}
    (folder / "history" / f"{now:%Y%m%d-%H%M%S}.json").write_text(json.dumps(run, indent=1))
    runs = [json.loads(path.read_text()) for path in sorted((folder / "history").glob("*.json"))]
    write_page(runs, baseline, folder / "index.html")
    print(targets(results).to_string(index=False, float_format="{:.3g}".format, na_rep=""))
    print(f"Page: {folder / 'index.html'}")
    for name, change in slower.items():
        print(f"REGRESSION {name}: {change:.2f} times the baseline")
    raise typer.Exit(int(bool(slower)))


if __name__ == "__main__":
    typer.run(main)
