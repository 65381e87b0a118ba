"""All that only the workflows without a record need: those of versions 0.1 and 0.2.

They keep their books in the comments on pull requests. Deleting this folder breaks them, and nothing else.
"""
