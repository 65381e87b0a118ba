environments:
  production:
    domain: acme.eu.auth0.com
    variables: {host: billing.example.com}
policy:
  require_initiators: [password-changed]
  allowed_hosts: ["*.example.com"]
  max_disabled: 2
extra_initiators: [added-later]
