# yaml-language-server: $schema=../schemas/client.schema.json
name: Billing portal
oidc_logout:
  backchannel_logout_urls:
    - https://billing.example.com/backchannel-logout
  backchannel_logout_initiators:
    mode: custom
    selected_initiators: [rp-logout, idp-logout, password-changed]
