"""The example files and commands of a manual."""

import re
import shlex


def example_files(pages):
    """From the blocks that have a title."""
    return {name: text for page in pages for name, text in re.findall(r'```\w+ title="(.+?)"\n(.*?)```', page, re.S)}


def example_commands(pages):
    """The arguments of each wabah command in an sh block."""
    lines = [
        line for page in pages for block in re.findall(r"```sh\n(.*?)```", page, re.S) for line in block.split("\n")
    ]
    return [shlex.split(line, comments=True)[1:] for line in lines if line.startswith("wabah ")]
