"""`validate --fix`: adds the initiators that the policy asks for to the files.

`gains` says what each client is to get, `layers` chooses the lists to edit, `drafts` edits their text, and
`operation` checks the result and saves it.
"""
