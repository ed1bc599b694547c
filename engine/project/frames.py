"""A table in a project file: a plain array for each column, and the words of a text column as JSON."""

import json
import zipfile

import numpy as np
import pandas as pd


def write_frame(archive: zipfile.ZipFile, folder: str, frame: pd.DataFrame) -> None:
    words: dict[str, list[str] | None] = {}
    for name, column in frame.items():
        if column.dtype.kind in "if":
            words[name], values = None, column.to_numpy(f"<{column.dtype.kind}8")
        else:
            labels = column.astype("category").cat
            words[name], values = [str(word) for word in labels.categories.tolist()], labels.codes.to_numpy("<i4")
        with archive.open(f"{folder}/{name}.npy", "w", force_zip64=True) as stream:
            np.lib.format.write_array(stream, values, allow_pickle=False)
    archive.writestr(f"{folder}/columns.json", json.dumps(words))


def read_frame(archive: zipfile.ZipFile, folder: str) -> pd.DataFrame:
    columns = {}
    for name, words in json.loads(archive.read(f"{folder}/columns.json")).items():
        with archive.open(f"{folder}/{name}.npy") as stream:
            # The header is checked against the entry, or it could ask for any amount of memory.
            np.lib.format.read_magic(stream)
            _, _, kind = np.lib.format.read_array_header_1_0(stream)
            if kind.kind not in "if":
                raise ValueError(f"the column {name} does not hold numbers")
            values = np.frombuffer(stream.read(), kind)
        columns[name] = values if words is None else pd.Categorical.from_codes(values, pd.Index(words, dtype=str))
    return pd.DataFrame(columns)
