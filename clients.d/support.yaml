# yaml-language-server: $schema=../schemas/client.schema.json
name: Support desk
oidc_logout:
  backchannel_logout_urls:
    - https://support.example.com/backchannel-logout
  backchannel_logout_initiators:
    mode: all
