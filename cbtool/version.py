"""The release, and the format of what users store: workbooks, results and a batch's output folder."""

VERSION = "1.0.0"
FORMAT = 1
