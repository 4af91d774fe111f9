"""Use cases that drive the pipeline into the store and answer questions from it."""
