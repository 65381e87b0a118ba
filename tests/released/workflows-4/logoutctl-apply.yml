# Written by logoutctl init, and refreshed by init --upgrade unless you edit it. Checksum: f1bb57436847764d
# Writes the changes on the default branch that a tenant has yet to get, one environment after the other.
name: logoutctl apply

on:
  push:
    branches: ["**"] # A filter can't say "the default branch", so the first job does.
    paths:
      - "clients.d"
      - "clients.d/**"
      - "logoutctl.*"
      - ".github/workflows/logoutctl-*"
      - ".github/actions/logoutctl/**"
  schedule: # Catches lost runs and new clients. Remove it with gate: false, or it reverts drift daily.
    - cron: "23 4 * * *"
  workflow_dispatch:
    inputs:
      environment:
        description: The environment from logoutctl.yaml, if it has any
        type: string
      digest:
        description: The digest of the plan that you approve. Without it, the run is like any other.
        type: string
      only:
        description: Just these clients, by name, id or path, separated by commas
        type: string
      allow-mass-disable:
        description: Allow turning off more clients than max_disabled
        type: boolean

permissions: {}

jobs:
  environments:
    name: List environments
    if: github.event_name == 'schedule' || (github.ref_type == 'branch' && github.ref_name == github.event.repository.default_branch)
    runs-on: ubuntu-latest
    timeout-minutes: 10
    permissions:
      contents: read
    outputs:
      names: ${{ steps.list.outputs.onward }}
      # Which writes need the review check: those of conflicts, all (true) or none (false).
      gate: conflicts
    steps:
      - uses: actions/checkout@de0fac2e4500dabe0009e67214ff5f5447ce83dd # v6.0.2
        with:
          persist-credentials: false
      - id: list
        uses: acme/logoutctl/.github/actions/logoutctl@v1
        with:
          command: environments
          directory: .
          environment: ${{ inputs.environment }}

  apply:
    name: ${{ matrix.environment || 'default' }}
    needs: environments
    strategy:
      max-parallel: 1
      fail-fast: false # A later environment holds back just the clients that wait for an earlier one.
      matrix:
        environment: ${{ fromJSON(needs.environments.outputs.names) }}
    concurrency:
      group: logoutctl-apply-${{ matrix.environment }}
      cancel-in-progress: false
    permissions:
      contents: write # to push the record, on the branch logoutctl-applied
      pull-requests: write # to read plans and approvals, and to report outcomes
    uses: ./.github/workflows/logoutctl-environment.yml
    # Without this, the called jobs don't get the secrets of their own GitHub environments.
    secrets: inherit # zizmor: ignore[secrets-inherit]
    with:
      environment: ${{ matrix.environment }}
      gate: ${{ needs.environments.outputs.gate }}
      # A manual approval is for the first environment. The later ones then catch up.
      digest: ${{ matrix.environment == fromJSON(needs.environments.outputs.names)[0] && inputs.digest || '' }}
      only: ${{ matrix.environment == fromJSON(needs.environments.outputs.names)[0] && inputs.only || '' }}
      allow-mass-disable: ${{ matrix.environment == fromJSON(needs.environments.outputs.names)[0] && inputs.allow-mass-disable == true }}
