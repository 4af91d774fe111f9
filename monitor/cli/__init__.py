"""The commands: arguments in, tables or JSON out.

`main` lists each command's module, and imports only the one that is called for. A command opens a `Record`,
asks the layers below, and prints what they answer.
"""
