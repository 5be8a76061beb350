"""The release, and the formats of what users store."""

VERSION = "1.1.0"
FORMAT = 1  # of results and a batch's output folder
WORKBOOK_FORMAT = 2  # the latest that is read; a template states the least that holds it
