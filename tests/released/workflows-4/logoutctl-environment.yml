# Written by logoutctl init, and refreshed by init --upgrade unless you edit it. Checksum: e9732360b1a54bbe
# One environment's part of the apply workflow. The writer's credentials are asked for only after a
# job with the reader's has shown that there is something to write.
name: logoutctl environment

on:
  workflow_call:
    inputs:
      environment: {type: string}
      gate: {type: string}
      digest: {type: string}
      only: {type: string}
      allow-mass-disable: {type: boolean}

permissions: {}

jobs:
  preview:
    name: Preview
    runs-on: ubuntu-latest
    timeout-minutes: 20
    environment: ${{ inputs.environment || 'default' }}-read
    permissions:
      contents: write # to push the record, on the branch logoutctl-applied
      pull-requests: write # to read plans and approvals, and to report outcomes
    outputs:
      pending: ${{ steps.preview.outputs.pending }}
      commit: ${{ steps.preview.outputs.commit }}
    steps:
      - uses: actions/checkout@de0fac2e4500dabe0009e67214ff5f5447ce83dd # v6.0.2
        with:
          persist-credentials: false
      - id: preview
        uses: acme/logoutctl/.github/actions/logoutctl@v1
        with:
          command: preview
          directory: .
          require-tenant: true
          environment: ${{ inputs.environment }}
          domain: ${{ vars.AUTH0_DOMAIN }}
          audience: ${{ vars.AUTH0_AUDIENCE }}
          client-id: ${{ secrets.AUTH0_READ_CLIENT_ID }}
          client-secret: ${{ secrets.AUTH0_READ_CLIENT_SECRET }}
          signing-key: ${{ secrets.AUTH0_READ_SIGNING_KEY }}
          record: true
          gate: ${{ inputs.gate }}
          digest: ${{ inputs.digest }}
          only: ${{ inputs.only }}
          allow-mass-disable: ${{ inputs.allow-mass-disable }}

  write:
    name: Write
    needs: preview
    if: needs.preview.outputs.pending == 'true'
    runs-on: ubuntu-latest
    timeout-minutes: 120
    environment: ${{ inputs.environment || 'default' }}-write
    permissions:
      contents: write # to push the record, on the branch logoutctl-applied
      pull-requests: write # to read plans and approvals, and to report outcomes
    steps:
      - uses: actions/checkout@de0fac2e4500dabe0009e67214ff5f5447ce83dd # v6.0.2
        with:
          persist-credentials: false
      - uses: acme/logoutctl/.github/actions/logoutctl@v1
        with:
          command: apply
          directory: .
          require-tenant: true
          environment: ${{ inputs.environment }}
          domain: ${{ vars.AUTH0_DOMAIN }}
          audience: ${{ vars.AUTH0_AUDIENCE }}
          client-id: ${{ secrets.AUTH0_WRITE_CLIENT_ID }}
          client-secret: ${{ secrets.AUTH0_WRITE_CLIENT_SECRET }}
          signing-key: ${{ secrets.AUTH0_WRITE_SIGNING_KEY }}
          record: true
          gate: ${{ inputs.gate }}
          digest: ${{ inputs.digest }}
          only: ${{ inputs.only }}
          allow-mass-disable: ${{ inputs.allow-mass-disable }}
          previewed: ${{ needs.preview.outputs.commit }}
