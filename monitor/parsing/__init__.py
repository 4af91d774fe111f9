"""People's text, turned into values or into errors that say where and how to mend it.

A `Section` is the model of a TOML table, and a `Place` is where in the file it stands. The config and each
protocol read their keys with these. `inputs` does the same for what is typed in a command or a form.
"""
