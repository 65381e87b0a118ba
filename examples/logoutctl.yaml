# yaml-language-server: $schema=schemas/project.schema.json
# Everything here is optional. Remove the # from what you need.

# Settings that several clients share. A client file names one with "profile: web".
# profiles:
#   web:
#     backchannel_logout_initiators: {mode: all}

# One entry for each tenant. The workflows apply them in this order.
# environments:
#   staging:
#     domain: acme-staging.eu.auth0.com
#     variables: {zone: staging.example.com}  # for ${zone} in client files
#   production:
#     domain: acme.eu.auth0.com
#     variables: {zone: example.com}

# Rules for every client file, and for every web application in the tenant.
# policy:
#   require_initiators: [password-changed]
#   require_by: {account-deleted: 2030-03-31}  # a warning until that day, and required after it
#   revert_drift: breaches  # sync writes the file over an edit that breaks the policy
#   allowed_hosts: ["*.example.com"]
#   max_disabled: 5  # turning off more clients than this at once needs --allow-mass-disable

# The key of a client's client_metadata that names its owner. An owner in its file wins.
# owner_metadata: team
