"""A program that reads an SPSS file from its input, since a damaged one can crash the library. `binary.spss` runs it.

Its arguments are the most cells to read and the encoding, if any. It writes a pickle of the numbers of rows and
columns, the columns, and their value labels. It imports nothing of ours, to start quickly.
"""

import io
import pickle
import sys

if __name__ == "__main__":
    import pyreadstat

    raw, most, encoding = sys.stdin.buffer.read(), int(sys.argv[1]), sys.argv[2] or None
    columns, about = pyreadstat.read_sav(io.BytesIO(raw), metadataonly=True, encoding=encoding, output_format="dict")
    size = about.number_rows or 0, about.number_columns or 0
    if size[0] * size[1] <= most:
        columns, about = pyreadstat.read_sav(
            io.BytesIO(raw), encoding=encoding, output_format="dict", disable_datetime_conversion=True
        )
    sys.stdout.buffer.write(pickle.dumps((size, columns, about.variable_value_labels)))
