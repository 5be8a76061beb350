"""The page in the browser: a thin layer over the reader and the batch. None of its names is public."""
