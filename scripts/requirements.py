"""Print the requirements of some extras, so that pip can add them without compiling again."""

import argparse
import re
import tomllib
from pathlib import Path

SETTINGS = tomllib.loads((Path(__file__).parents[1] / "pyproject.toml").read_text("utf-8"))
PROJECT = SETTINGS["project"]


def of_extra(extra: str) -> list[str]:
    """What an extra requires, with the extras that it names in turn."""
    found = []
    for requirement in PROJECT["optional-dependencies"][extra]:
        if nested := re.fullmatch(rf"{PROJECT['name']}\[(.+?)\](;.*)?", requirement):
            names, marker = nested.groups("")
            found += [line + marker for name in names.split(",") for line in of_extra(name)]
        else:
            found.append(requirement)
    return found


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("extra", choices=PROJECT["optional-dependencies"])
    parser.add_argument(
        "--oldest", action="store_true", help="pin each to its floor, and add the build tools"
    )
    arguments = parser.parse_args()
    lines = PROJECT["dependencies"] + of_extra(arguments.extra)
    if arguments.oldest:
        lines = [
            line.replace(">=", "==", 1) for line in lines + SETTINGS["build-system"]["requires"]
        ]
    print(*lines, sep="\n")


if __name__ == "__main__":
    main()
