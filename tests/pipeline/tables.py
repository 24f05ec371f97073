"""STAR tables as dictionaries of columns."""
import pathlib
import shlex

import numpy as np

from shell import read_orb, run


def block(name, **columns):
    rows = zip(*np.broadcast_arrays(*(np.array(column, object, ndmin=1) for column in columns.values())))
    return "".join([f"# version 30001\ndata_{name}\nloop_\n",
                    *(f"{'' if label[0] == '_' else '_rln'}{label}\n" for label in columns),
                    *(" ".join(map(str, row)) + "\n" for row in rows), "\n"])


def save(path, *blocks):
    pathlib.Path(path).write_text("".join(blocks))


def load(path):
    blocks = {}
    for words in filter(None, (shlex.split(line, comments=True) for line in pathlib.Path(path).read_text("latin-1").split("\n"))):
        if words[0].startswith("data_"):
            columns = blocks[words[0][5:]] = {}
        elif words[0].startswith("_") and len(words) == 1:
            columns[words[0].removeprefix("_rln")] = []
        elif words[0].startswith("_rln") and len(words) == 2:
            columns[words[0].removeprefix("_rln")] = words[1:]
        elif words != ["loop_"]:
            for column, word in zip(columns.values(), words, strict=True):
                column.append(word)
    return blocks


def numbered(name, count):
    return [f"{i + 1}@{name}" for i in range(count)]


def items(arguments, warning=None):
    run(f"import-obs {arguments} -o items.orb", warning)
    with open("items.orb", "rb") as file:
        return [item for frame in read_orb.read_streams(file) if frame.type == "OBSV"
                for item in zip(frame.array, frame.description.get("facts", [{}] * len(frame.array)))]
