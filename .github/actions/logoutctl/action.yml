name: logoutctl
description: Plan and apply Auth0's back-channel logout settings from clients.d/.

inputs:
  command:
    description: environments, plan, preview (shows what apply would write), apply, monitor or drift.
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
    description: >-
      For preview and apply. With true, every write needs the review check, and with conflicts, only a client whose
      file and tenant both changed. With false, everything is written, and drift is reverted.
    default: "true"
  record:
    description: 'For preview and apply. With true, the branch logoutctl-applied keeps the record. Needs contents: write.'
    default: "false"
  digest:
    description: For apply. Approves the plan with this digest, in place of a pull request's.
    default: ""
  only:
    description: For plan and apply. Patterns that choose clients, separated by commas or line breaks.
    default: ""
  previewed:
    description: For apply. The commit output of a preview. What was merged after it is left to a later run.
    default: ""
  require-tenant:
    description: With true, a job that has no credentials fails. Otherwise it only checks the files.
    default: "false"
  drift-issue:
    description: 'For drift. With true, an issue tells of the drift while it lasts. Needs issues: write.'
    default: "false"
  allow-mass-disable:
    description: For apply. With true, more clients may be turned off than max_disabled.
    default: "false"
  max-rate:
    description: The most API requests to send in a second.
    default: ""
  github-token:
    description: Fetches revisions, pushes the record and the evidence, and keeps comments and issues.
    default: ${{ github.token }}
  comment-author:
    description: Whom that token posts as. Needed only for a GitHub App of your own.
    default: ""
  source:
    description: What logoutctl is installed from. If empty, the repository that holds this action.
    default: ""

outputs:
  result:
    description: ok, offline (no tenant was read), alarm, drift, held (by the review check), waiting (for an earlier environment) or error.
    value: ${{ steps.run.outputs.result }}
  changed:
    description: true if the plan has changes.
    value: ${{ steps.run.outputs.changed }}
  digest:
    description: The plan's digest. Where clients are held, the one that approves them.
    value: ${{ steps.run.outputs.digest }}
  pending:
    description: From preview, true if apply has something to write.
    value: ${{ steps.run.outputs.pending }}
  commit:
    description: From preview and apply, the tip of the branch that they worked on.
    value: ${{ steps.run.outputs.commit }}
  environments:
    description: From the environments command, a JSON list for a job's matrix.
    value: ${{ steps.run.outputs.environments }}
  onward:
    description: The same, but where an environment is named, with those after it too.
    value: ${{ steps.run.outputs.onward }}
  monitored:
    description: The same as environments, without those that have monitor set to false.
    value: ${{ steps.run.outputs.monitored }}
  touched:
    description: From the environments command, false for a pull request that changes none of logoutctl's files.
    value: ${{ steps.run.outputs.touched }}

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
        source="${SOURCE:-$GITHUB_ACTION_PATH/../../..}"
        pins="$GITHUB_ACTION_PATH/constraints.txt"
        venv="$RUNNER_TEMP/logoutctl"
        stamp="$venv/source-$(cksum <<< "$source" | cut -d ' ' -f 1)"
        if [ -e "$stamp" ]; then exit 0; fi # An earlier step of this job has installed it.

        # On a self-hosted runner, setup-python's interpreter does not find its own library.
        export LD_LIBRARY_PATH="${PYTHON%/bin/*}/lib${LD_LIBRARY_PATH:+:$LD_LIBRARY_PATH}"
        export PIP_DISABLE_PIP_VERSION_CHECK=1 PIP_CONSTRAINT="$pins" PIP_BUILD_CONSTRAINT="$pins"

        with_uv() {
          # uv reads none of pip's settings, and must not go around a runner's own index.
          index="${UV_DEFAULT_INDEX:-${PIP_INDEX_URL:-$("$PYTHON" -I -m pip config get global.index-url 2> /dev/null)}}"
          if [ -n "$index" ]; then export UV_DEFAULT_INDEX="$index"; fi
          export UV_NO_CONFIG=1 UV_PYTHON_DOWNLOADS=never
          uv="$RUNNER_TEMP/logoutctl-uv/bin/uv"
          "$PYTHON" -I -m pip install --quiet --upgrade --target "$RUNNER_TEMP/logoutctl-uv" uv &&
            "$uv" venv --quiet --clear --python "$PYTHON" "$venv" &&
            "$uv" pip install --quiet --python "$venv" --constraints "$pins" --build-constraints "$pins" -- "$source"
        }
        if ! with_uv; then
          echo "::notice::uv could not install logoutctl here, so pip does, which takes longer."
          "$PYTHON" -I -m venv --clear "$venv"
          "$venv/bin/pip" install --quiet -- "$source"
        fi
        touch "$stamp"

    - id: run
      shell: bash
      env:
        INPUT_COMMAND: ${{ inputs.command }}
        INPUT_DIRECTORY: ${{ inputs.directory }}
        INPUT_ENVIRONMENT: ${{ inputs.environment }}
        INPUT_GATE: ${{ inputs.gate }}
        INPUT_RECORD: ${{ inputs.record }}
        INPUT_DIGEST: ${{ inputs.digest }}
        INPUT_ONLY: ${{ inputs.only }}
        INPUT_PREVIEWED: ${{ inputs.previewed }}
        INPUT_REQUIRE_TENANT: ${{ inputs.require-tenant }}
        INPUT_DRIFT_ISSUE: ${{ inputs.drift-issue }}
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
        PYTHON: ${{ steps.python.outputs.python-path }}
      # The key goes through a pipe, never onto the disk. exec lets a cancellation reach logoutctl.
      run: |
        export LD_LIBRARY_PATH="${PYTHON%/bin/*}/lib${LD_LIBRARY_PATH:+:$LD_LIBRARY_PATH}"
        export AUTH0_CLIENT_SIGNING_KEY_PATH="${SIGNING_KEY:+/dev/fd/3}"
        exec "$RUNNER_TEMP/logoutctl/bin/logoutctl" action 3< <(printenv SIGNING_KEY)

    - id: upload
      if: always() && steps.run.outputs.artifact != ''
      continue-on-error: true # This version does not work on GitHub Enterprise Server.
      uses: actions/upload-artifact@b7c566a772e6b6bfb58ed0dc250532a479d7789f # v6.0.0
      with:
        name: logoutctl-${{ inputs.command }}${{ steps.run.outputs.suffix }}-${{ inputs.environment || 'default' }}-${{ github.run_attempt }}
        path: ${{ steps.run.outputs.artifact }}
        if-no-files-found: ignore

    - id: keep-undo
      if: always() && steps.upload.outcome == 'failure'
      shell: bash
      env:
        UNDO: ${{ steps.run.outputs.artifact }}/undo.json
      run: |
        if [ -f "$UNDO" ]; then
          echo "::warning::The artifact could not be uploaded. To undo this run, copy undo.json from this step's log."
          echo "::group::undo.json"
          cat "$UNDO"
          echo "::endgroup::"
        fi
