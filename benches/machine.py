"""The peers' versions, to which the other figures belong."""

from importlib.metadata import version

from .report import Report, main

PEERS = ["liblinear-official", "galahad-optrove", "scipy", "scikit-learn", "pycgdescent"]
PEERS += ["python-glmnet", "skglm", "celer", "adelie"]


def measure(report: Report) -> None:
    report.text(f"The peers are {', '.join(f'{name} {version(name)}' for name in PEERS)}.")


if __name__ == "__main__":
    main("machine", measure)
