owner_metadata: team
record:
  branch: bot/logout-applied
  evidence_branch: bot/logout-evidence
  message_prefix: "chore: "
policy:
  require_initiators: [password-changed]
  require_by: {account-deleted: 2999-03-31}
  revert_drift: breaches
environments:
  dev:
    domain: acme-dev.eu.auth0.com
    monitor: false
  staging:
    domain: acme-staging.eu.auth0.com
    after: []
  production:
    domain: acme.eu.auth0.com
    after: [staging]
