# yaml-language-server: $schema=schemas/project.schema.json

# monitor raises an alarm for every web application that breaks these rules.
policy:
  require_initiators: [password-changed]
  # require_by: {account-deleted: 2030-03-31}  # a warning until that day, and required after it
  # ignore: ["preview-*"]

# The key of a client's client_metadata that names its owner.
# owner_metadata: team

# One entry for each tenant, if you have several.
# environments:
#   staging: {domain: acme-staging.eu.auth0.com}
#   production: {domain: acme.eu.auth0.com}
