# Written by logoutctl init, and refreshed by init --upgrade unless you edit it. Checksum: b0179a655fcc400f
# Looks at every tenant each hour, keeps an issue open while an alarm holds, and keeps the evidence for audits.
name: logoutctl monitor

on:
  schedule:
    - cron: "41 * * * *"
  workflow_dispatch:

permissions: {}

jobs:
  environments:
    name: List environments
    if: github.event_name == 'schedule' || github.ref_name == github.event.repository.default_branch
    runs-on: ubuntu-latest
    timeout-minutes: 10
    permissions:
      contents: read
    outputs:
      names: ${{ steps.list.outputs.monitored }}
    steps:
      - uses: actions/checkout@de0fac2e4500dabe0009e67214ff5f5447ce83dd # v6.0.2
        with:
          persist-credentials: false
      - id: list
        uses: acme/logoutctl/.github/actions/logoutctl@v1
        with:
          command: environments
          directory: .

  monitor:
    name: Monitor ${{ matrix.environment }}
    needs: environments
    if: needs.environments.outputs.names != '[]'
    runs-on: ubuntu-latest
    timeout-minutes: 20
    strategy:
      fail-fast: false
      matrix:
        environment: ${{ fromJSON(needs.environments.outputs.names) }}
    environment: ${{ matrix.environment || 'default' }}-read
    concurrency:
      group: logoutctl-monitor-${{ matrix.environment }} # Two runs at once could open two issues.
      cancel-in-progress: false
    permissions:
      contents: write # to push the evidence, on the branch logoutctl-evidence
      issues: write # to keep the issues
    steps:
      - uses: actions/checkout@de0fac2e4500dabe0009e67214ff5f5447ce83dd # v6.0.2
        with:
          persist-credentials: false
      - uses: acme/logoutctl/.github/actions/logoutctl@v1
        with:
          command: monitor
          directory: .
          require-tenant: true
          environment: ${{ matrix.environment }}
          domain: ${{ vars.AUTH0_DOMAIN }}
          audience: ${{ vars.AUTH0_AUDIENCE }}
          client-id: ${{ secrets.AUTH0_READ_CLIENT_ID }}
          client-secret: ${{ secrets.AUTH0_READ_CLIENT_SECRET }}
          signing-key: ${{ secrets.AUTH0_READ_SIGNING_KEY }}
