"""Reading PLCs.

Each protocol is a folder here with a `Driver`, which reads its config keys and builds a `Reader`. The rest is
shared: a `Scanner` keeps a reader's pace and retries it, and a `Conversion` scales its `RawValues`.
"""
