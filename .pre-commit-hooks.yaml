- id: logoutctl-validate
  name: logoutctl validate
  description: Check clients.d/ and logoutctl.yaml.
  entry: logoutctl validate
  language: python
  pass_filenames: false
  files: (?i)(^|/)(clients\.d/|logoutctl\.)
