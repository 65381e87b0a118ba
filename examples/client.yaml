# yaml-language-server: $schema=../schemas/client.schema.json
# An example. Put in one of your own clients, or delete this file and run `logoutctl import`.
name: Billing portal  # as in Auth0's Dashboard; or use client_id
oidc_logout:
  backchannel_logout_urls:  # [] turns back-channel logout off
    - https://billing.example.com/backchannel-logout
  backchannel_logout_initiators:
    mode: custom  # or "all", with no list
    selected_initiators: [rp-logout, idp-logout, password-changed, account-deleted]
