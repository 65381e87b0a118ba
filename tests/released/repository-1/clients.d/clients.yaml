name: Billing $${literal}
environments: [production]
oidc_logout:
  backchannel_logout_urls: ["https://${host}/logout"]
  backchannel_logout_initiators:
    mode: custom
    selected_initiators: [rp-logout, idp-logout, password-changed, added-later]
  backchannel_logout_session_metadata: {include: true}
---
client_id: 0123
exempt: retired
oidc_logout:
  backchannel_logout_urls: []
