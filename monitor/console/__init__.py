"""The operator's web console.

The `Console` server lets a request past the `Guard`, and hands a `Visit` to the function that its `PageRoute`
names. That gives back a `Page`, a `Redirect`, a `Download`, or `Slow` work for a child process.
"""
