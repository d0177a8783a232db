"""The parts of the manual that are written from the code. `python -m docs.generator` brings them up to date.

Each part stands between two comments in its page, and the prose around it is left as it is. Only the project's own
words and values are used, never a library's rendering of them, so the text is the same under any version of either.
"""
