policy:
  require_initiators:
  - password-changed
owner_metadata: team
