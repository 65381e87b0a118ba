name: Web
owner: "@acme/payments"
oidc_logout:
  backchannel_logout_urls: [https://app.example.com/logout]
  backchannel_logout_initiators:
    mode: custom
    selected_initiators: [rp-logout, idp-logout, password-changed, profile-changed]
---
name: Wiki
oidc_logout:
  backchannel_logout_urls: [https://app.example.com/logout]
  backchannel_logout_initiators: {mode: all}
