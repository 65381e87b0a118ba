rules:
  # `init` copies these workflows to repositories on any GitHub server, and all of those know `./`.
  # Each use follows a fresh checkout, with no step between that could swap the action.
  self-repository:
    disable: true
