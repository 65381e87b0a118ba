name: logoutctl
description: Plan and apply Auth0's back-channel logout settings from clients.d/.

inputs:
  command:
    description: environments, plan, apply or drift.
    required: true
  directory:
    description: The folder that holds clients.d/.
    default: .
  environment:
    description: An environment from logoutctl.yaml. Leave it empty if there is none.
    default: ""
  domain:
    description: The tenant, such as acme.eu.auth0.com.
    default: ""
  client-id:
    description: The machine-to-machine application's client id.
    default: ""
  client-secret:
    description: Its secret.
    default: ""
  signing-key:
    description: In place of a secret, its private key as PEM text.
    default: ""
  signing-algorithm:
    description: The algorithm of that key.
    default: RS256
  access-token:
    description: In place of a client id, a ready token for the Management API.
    default: ""
  audience:
    description: The Management API's identifier. Needed only behind a custom domain.
    default: ""
  gate:
    description: For apply. With false, the plan need not be the one on the merged pull request.
    default: "true"
  digest:
    description: For apply. Approves the plan with this digest, in place of the pull request's.
    default: ""
  allow-mass-disable:
    description: For apply. With true, more clients may be turned off than max_disabled.
    default: "false"
  max-rate:
    description: The most API requests to send in a second.
    default: ""
  github-token:
    description: Reads and writes comments on pull requests.
    default: ${{ github.token }}
  comment-author:
    description: Whom that token posts as. Needed only for a GitHub App of your own.
    default: ""
  source:
    description: What pip installs logoutctl from. If empty, the repository that holds this action.
    default: ""

outputs:
  result:
    description: ok, offline (no tenant was read), drift, held (the gate stopped the apply) or error.
    value: ${{ steps.run.outputs.result }}
  changed:
    description: true if the plan has changes.
    value: ${{ steps.run.outputs.changed }}
  digest:
    description: The plan's digest.
    value: ${{ steps.run.outputs.digest }}
  environments:
    description: From the environments command, a JSON list for a job's matrix.
    value: ${{ steps.run.outputs.environments }}

runs:
  using: composite
  steps:
    - id: python
      uses: actions/setup-python@a309ff8b426b58ec0e2a45f0f869d46889d02405 # v6.2.0
      with:
        python-version: "3.12"
        update-environment: false

    - id: install
      shell: bash
      env:
        PYTHON: ${{ steps.python.outputs.python-path }}
        SOURCE: ${{ inputs.source }}
      run: |
        # Older and newer pips differ in which of these reaches the build backend.
        export PIP_CONSTRAINT="$GITHUB_ACTION_PATH/constraints.txt"
        export PIP_BUILD_CONSTRAINT="$PIP_CONSTRAINT"
        "$PYTHON" -I -m venv "$RUNNER_TEMP/logoutctl"
        "$RUNNER_TEMP/logoutctl/bin/pip" install --quiet --disable-pip-version-check \
          -- "${SOURCE:-$GITHUB_ACTION_PATH/../../..}"

    - id: run
      shell: bash
      env:
        INPUT_COMMAND: ${{ inputs.command }}
        INPUT_DIRECTORY: ${{ inputs.directory }}
        INPUT_ENVIRONMENT: ${{ inputs.environment }}
        INPUT_GATE: ${{ inputs.gate }}
        INPUT_DIGEST: ${{ inputs.digest }}
        INPUT_ALLOW_MASS_DISABLE: ${{ inputs.allow-mass-disable }}
        INPUT_MAX_RATE: ${{ inputs.max-rate }}
        INPUT_COMMENT_AUTHOR: ${{ inputs.comment-author }}
        AUTH0_DOMAIN: ${{ inputs.domain }}
        AUTH0_CLIENT_ID: ${{ inputs.client-id }}
        AUTH0_CLIENT_SECRET: ${{ inputs.client-secret }}
        AUTH0_CLIENT_SIGNING_ALGORITHM: ${{ inputs.signing-algorithm }}
        AUTH0_ACCESS_TOKEN: ${{ inputs.access-token }}
        AUTH0_AUDIENCE: ${{ inputs.audience }}
        SIGNING_KEY: ${{ inputs.signing-key }}
        GITHUB_TOKEN: ${{ inputs.github-token }}
      # The key goes through a pipe, never onto the disk. exec lets a cancellation reach logoutctl.
      run: |
        export AUTH0_CLIENT_SIGNING_KEY_PATH="${SIGNING_KEY:+/dev/fd/3}"
        exec "$RUNNER_TEMP/logoutctl/bin/logoutctl" action 3< <(printenv SIGNING_KEY)

    - if: always() && steps.run.outputs.artifact != ''
      uses: actions/upload-artifact@b7c566a772e6b6bfb58ed0dc250532a479d7789f # v6.0.0
      with:
        name: logoutctl-${{ inputs.command }}-${{ inputs.environment || 'default' }}-${{ github.run_attempt }}
        path: ${{ steps.run.outputs.artifact }}
        if-no-files-found: ignore
