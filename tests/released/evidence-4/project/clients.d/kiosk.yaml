name: Kiosk
owner: '@acme/stores'
exempt:
  reason: a vendor's application
  until: '2027-03-31'
oidc_logout:
  backchannel_logout_urls:
  - https://app.example.com/logout
