# yaml-language-server: $schema=../schemas/client.schema.json
name: Team wiki
oidc_logout:
  # With no initiators, only a logout that an application asks for reaches this client.
  backchannel_logout_urls:
    - https://wiki.example.com/backchannel-logout
