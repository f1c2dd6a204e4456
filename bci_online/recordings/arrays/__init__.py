"""Reading EEG from the plain arrays of NumPy and MATLAB files.

`numpy_files` and `matlab` list a file's `Variable`s, `mat_check` guards SciPy against a damaged
file, and `reader` finds the EEG among them, with its rate, names and labels.
"""
